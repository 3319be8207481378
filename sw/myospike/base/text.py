"""Keeping a user's text from being taken for anything else."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Keeps a user's text from steering the terminal."""
    return _CONTROL.sub("?", text)


def in_markdown(text: str) -> str:
    """Keeps a user's word on one line, and from being taken for Markdown or HTML."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", printable(text).replace("\n", " "))


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking a user's word for a formula. Numbers stay numbers."""
    cell = "\t".join(map(printable, cell.split("\t")))
    is_number = re.fullmatch(r"[-+]?\d+(\.\d*)?", cell)
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t")) and not is_number else cell
