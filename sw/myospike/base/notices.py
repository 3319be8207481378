"""What the program tells its user while it goes on."""

from collections.abc import Callable
from typing import Any, Self


class Notice(str):
    """A sentence, with its ``kind`` and its facts in ``fields``, so that nobody has to parse it."""

    kind: str
    fields: dict[str, Any]

    def __new__(cls, kind: str, text: str, **fields: Any) -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.fields = kind, fields
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, str(self)


Notify = Callable[[Notice], None]


def discard(*told: object) -> None:
    """Takes a notice, or any progress, that nobody wants."""


def tell_unused(notify: Notify, opening: str, **options: object) -> None:
    """Names those of these options that were given, in a sentence with this opening."""
    if unused := [name for name, given in options.items() if given]:
        flags = ", ".join(f"--{name}" for name in unused)
        notify(Notice("unused", f"{opening} there is no use for {flags}.", options=unused))
