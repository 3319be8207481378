"""Finding the columns that a model wants among those of a recording, by their names."""

from myospike.base.errors import MyospikeError
from myospike.recordings import units
from myospike.recordings.tables import headings


def require_count(found: int, wanted: int, name: str, owner: str) -> None:
    """Refuses a signal with more or fewer channels than their ``owner`` has."""
    if found != wanted:
        cure = "Choose the columns with --channels, one row for each sample."
        if found < wanted and owner == "the model":
            cure = "Use the channels that it was made for, or calibrate anew."
        raise MyospikeError(f"{name} has {found} channels, but {owner} has {wanted}. {cure}")


def order(found: tuple[str, ...], wanted: tuple[str, ...], name: str) -> list[int] | slice:
    """Columns go by name if each wanted name is found in one, and otherwise by position.

    That is refused if a word, such as a muscle's name, shows a column to be out of its place.
    """
    ours, theirs = ([*map(units.bare, names)] for names in (found, wanted))
    if ours == theirs or len(ours) != len(theirs):
        return slice(None)
    if sorted(ours) == sorted({*theirs}):
        return [ours.index(own) for own in theirs]
    have, needed = ([{*headings.words(own).split()} for own in names] for names in (ours, theirs))
    holders = [[i for i, own in enumerate(have) if words <= own] for words in needed]
    places = {place: own[0] for place, own in enumerate(holders) if len(own) == 1}
    if len({*places.values()}) == len(wanted):
        return [*places.values()]
    for place, index in places.items():
        telling = needed[place] - set.intersection(*needed)
        if place != index and any(word.isalpha() and len(word) > 2 for word in telling):
            raise MyospikeError(
                f"{name} has {', '.join(found)} where {', '.join(wanted)} are needed, so "
                f"{found[index]} is out of its place. Rename the columns, or choose them in the "
                "right order, as with --channels."
            )
    return slice(None)
