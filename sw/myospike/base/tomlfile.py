"""Reading the TOML files that users write: recipes and hand files."""

import tomllib
from pathlib import Path
from typing import Any

from myospike.base import files, text
from myospike.base.errors import MyospikeError


def read(path: Path, what: str) -> dict[str, Any]:
    """The file's table. ``what`` names its kind in a message."""
    with files.parsing(path, f"a TOML {what}"):
        return tomllib.loads(text.decoded(files.read_bytes(path, what, 1 << 20)))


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
