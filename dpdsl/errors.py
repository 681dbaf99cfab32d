"""The exceptions that dpdsl raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable


class Error(Exception):
    """The root of every dpdsl error."""


class RecurrenceError(Error):
    """A fault in a recurrence. The message lists every fault found; the attributes locate the first."""

    def __init__(self, message: str, line: int = 1, column: int = 1, excerpt: str = "") -> None:
        super().__init__(message)
        self.line = line
        self.column = column
        self.excerpt = excerpt


class InputError(Error):
    """A sequence, file, param or option that cannot be used."""


class NoAlignment(Error):
    """No path reaches the termination."""


class Unsupported(Error):
    """The recurrence cannot have the requested variant, engine or result."""


class LimitError(Error):
    """The request is past a documented limit of size or memory."""


def near_miss(name: str, known: Iterable[str]) -> str:
    """Return "did you mean 'x'?" for the closest known name, or an empty string."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    import difflib  # slow to import

    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return f"did you mean '{by_lower_case[close[0]]}'?" if close else ""
