"""Messages for people, with a code for the logic that must tell them apart."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self


class Message(str):
    """Words with a code and the values behind them. Logic reads those, and never the words.

    It is a string, so it prints, compares and goes into JSON as its text.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, text: str, /, **values: Any) -> Self:
        made = super().__new__(cls, text)
        made.code, made.values = code, values
        return made

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def code_of(text: str | None) -> str | None:
    """None for plain words."""
    return text.code if isinstance(text, Message) else None


def some_of(items: Iterable[str], most: int = 12, between: str = ", ") -> str:
    """A list, kept to a length that a person will read."""
    listed = list(items)
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return between.join(listed[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
