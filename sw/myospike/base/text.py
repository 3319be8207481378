"""A user's text: made from bytes, and kept from being taken for anything else."""

import codecs
import io
import re
from itertools import filterfalse, islice
from typing import IO

from myospike.base.errors import MyospikeError

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_BLOCK = 1 << 18
_ENCODINGS = [  # those in which Windows and editors save text
    *("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932", "cp949", "gb18030", "big5"),
    *(f"cp{page}" for page in range(1250, 1258)),
]


def encoding_of(file: IO[bytes], given: str | None = None) -> str:
    """The given encoding, or else chardet's guess at the file's. Rewinds the file."""
    if not given and (sample := _sample(file)):
        import chardet

        given = chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"] or "cp1252"
    try:
        "".encode(given := given or "utf-8")
    except LookupError as error:
        raise MyospikeError(f"No encoding is called {given!r}. Give one like cp1250.") from error
    return "utf-8-sig" if (name := codecs.lookup(given).name) == "utf-8" else name


def _sample(file: IO[bytes]) -> bytes:
    """The first cells that are not ASCII. Among a table's numbers, chardet would miss them."""
    head = file.read(200)
    file.seek(0)
    if head.count(0) > len(head) // 4:  # with two bytes to a letter, cells cannot be cut out
        return head
    blocks = iter(lambda: file.read(_BLOCK) + file.readline(_BLOCK), b"")
    telling = b"\n".join(islice((block for block in blocks if not block.isascii()), 4))
    file.seek(0)
    cells = filterfalse(bytes.isascii, dict.fromkeys(re.split(rb'[,;\t\r\n"]', telling)))
    return b"".join(b" %s " % cell for cell in cells)


def decoded(content: bytes, encoding: str | None = None) -> str:
    """A short file's text, with every line ending as a newline."""
    file = io.BytesIO(content)
    return io.TextIOWrapper(file, encoding_of(file, encoding)).read()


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
