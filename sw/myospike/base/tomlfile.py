"""Reading the TOML files that users write: recipes and hand files."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from myospike.base import files, text
from myospike.base.errors import MyospikeError

_MAX_DEPTH = 16  # tomllib's memory grows with the square of the parts of a key
_TEXTS = (
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?"
)


def read(path: Path, what: str) -> dict[str, Any]:
    """The file's table. ``what`` names its kind in a message."""
    with files.parsing(path, f"a TOML {what}"):
        content = text.decoded(files.read_bytes(path, what, 1 << 20))
        if (depth := _depth(content)) > _MAX_DEPTH:
            raise MyospikeError(
                f"The {what} {path} has {depth:,} levels of nesting; the limit is {_MAX_DEPTH}."
            )
        try:
            return tomllib.loads(content)
        except tomllib.TOMLDecodeError as error:
            if not (where := str(error).partition("Cannot overwrite a value")[2]):
                raise
            twice = "gives a key twice, or as both a value and a table"
            raise MyospikeError(f"The {what} {path} {twice}{where}. Keep only one.") from error


def _depth(content: str) -> int:
    """The most brackets that are open at once, or parts in one dotted key."""
    bare = re.sub(rf"(?s){_TEXTS}|#[^\n]*", "", content)
    brackets = accumulate(1 if own in "[{" else -1 for own in re.findall(r"[][{}]", bare))
    return max([*brackets, *(key.count(".") + 1 for key in re.split(r"[=,\n]", bare))])


def check_format(table: dict[str, Any], known: int, path: Path, what: str) -> None:
    """Refuses any format but the known one, which a table that names none is given."""
    if isinstance(given := table.setdefault("format", known), str):
        raise MyospikeError(
            f"The {what} {path} gives its format as text. Write format = {known}, with no quotes."
        )
    if given != known:
        raise MyospikeError(
            f"The {what} {path} has format {given!r}, and this myospike reads format {known}."
        )
