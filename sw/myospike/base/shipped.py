"""Finding a recipe, a model or a board that is given either as a path or by its shipped name."""

from pathlib import Path

from myospike.base.errors import MyospikeError

_SUFFIXES = {"recipe": ".toml", "model": ".myo", "board": ".toml"}

FIRST_READY = "ready-1"  # is shipped only so that a host knows the boards that hold it


def names(kind: str) -> list[str]:
    """The names of the shipped recipes or models."""
    return sorted(path.stem for path in folder(kind).glob(f"*{_SUFFIXES[kind]}"))


def locate(kind: str, name: str | Path) -> Path:
    """The file for a recipe or a model. A user's file wins over a shipped one of that name."""
    path = Path(name)
    if not path.is_file() and str(name) in names(kind):
        return folder(kind) / f"{name}{_SUFFIXES[kind]}"
    if not path.exists():
        offered = (own for own in names(kind) if own != FIRST_READY)
        raise MyospikeError(
            f"The {kind} {name} does not exist. "
            f"Give a file, or one of the shipped {kind}s: {', '.join(offered)}."
        )
    return path


def folder(kind: str) -> Path:
    """Where the shipped recipes or models are."""
    return Path(__file__).parents[1] / f"{kind}s"
