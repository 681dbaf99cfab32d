"""Collecting faults in a recurrence and showing them with carets."""

from __future__ import annotations

from dataclasses import dataclass

from dpdsl.errors import LimitError, RecurrenceError
from dpdsl.language.nodes import Position

_MOST_SHOWN = 20
_EXCERPT_WIDTH = 160


def printable(text: str) -> str:
    """Text from a file, safe for one line of a terminal or a comment. Columns keep their places."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


@dataclass(frozen=True, order=True)
class Diagnostic:
    at: Position
    cause: str
    fix: str


class Diagnostics:
    """The errors and warnings found so far in one file."""

    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        self._lines = text.split("\n")
        self._errors: dict[Position, Diagnostic] = {}
        self._warnings: dict[Position, Diagnostic] = {}

    def error(self, at: Position, cause: str, fix: str = "") -> None:
        self._errors.setdefault(at, Diagnostic(at, cause, fix))

    def warn(self, at: Position, cause: str, fix: str = "") -> None:
        self._warnings.setdefault(at, Diagnostic(at, cause, fix))

    @property
    def has_errors(self) -> bool:
        return bool(self._errors)

    def past_limit(self, at: Position, what: str) -> LimitError:
        return LimitError(f"{self.origin}:{max(at.line, 1)}: {what}")

    def warnings(self) -> tuple[str, ...]:
        """Each warning, without the file's name."""
        return tuple(self._message(warning, "warning") for warning in sorted(self._warnings.values()))

    def raise_errors(self) -> None:
        errors = sorted(self._errors.values())
        if not errors:
            return
        messages = [f"{self.origin}:{self._message(error, 'error')}" for error in errors[:_MOST_SHOWN]]
        if len(errors) > _MOST_SHOWN:
            messages.append(f"and {len(errors) - _MOST_SHOWN} more errors")
        first = errors[0].at
        raise RecurrenceError("\n".join(messages), max(first.line, 1), max(first.column, 1), self.excerpt(first))

    def excerpt(self, at: Position) -> str:
        line = printable(self._lines[min(max(at.line, 1), len(self._lines)) - 1])
        skipped = max(0, at.column - _EXCERPT_WIDTH * 3 // 4)
        carets = " " * (at.column - 1 - skipped) + "^" * min(max(at.width, 1), _EXCERPT_WIDTH // 4)
        return f"    {line[skipped : skipped + _EXCERPT_WIDTH].rstrip()}\n    {carets}"

    def _message(self, diagnostic: Diagnostic, severity: str) -> str:
        at = diagnostic.at
        lines = [f"{max(at.line, 1)}:{max(at.column, 1)}: {severity}: {printable(diagnostic.cause)}", self.excerpt(at)]
        if diagnostic.fix:
            lines.append(f"    fix: {printable(diagnostic.fix)}")
        return "\n".join(lines)
