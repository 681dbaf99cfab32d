"""Users' names and letters as text that cannot act on a terminal or break a line-based format."""

from __future__ import annotations

import unicodedata


def printable(text: str) -> str:
    """Spell out tabs, line ends, escapes and other invisible characters, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)


def display_width(text: str) -> int:
    """The number of terminal columns that printable text takes."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.category(letter) in ("Mn", "Me") else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def padded(text: str, width: int) -> str:
    return text + " " * (width - display_width(text))
