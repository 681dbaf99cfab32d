"""Laying generated code out as a person would: statements, long lines, blank lines and imports."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

Lines = list[str]
WIDTH = 120
_INDENT = "    "
_BREAKS = (" or ", " and ", ", ", " if ", " | ", " & ", " + ")  # loosest first


def indented(lines: Iterable[str]) -> Lines:
    return [_INDENT + line for line in lines]


def block(header: str, body: Lines) -> Lines:
    return [f"{header}:", *indented(body)] if body else []


def if_chain(branches: list[tuple[str | None, Lines]]) -> Lines:
    """An if/elif/else statement. A condition of None always holds and ends the chain."""
    lines: Lines = []
    for condition, body in branches:
        if condition is None:
            return [*lines, *block("else", body)] if lines else body
        lines += block(f"{'elif' if lines else 'if'} {condition}", body)
    return lines


def _depths(text: str) -> Iterator[tuple[int, int]]:
    depth = 0
    for place, letter in enumerate(text):
        depth -= letter in ")]"
        yield place, depth
        depth += letter in "(["


def _split(text: str) -> list[str]:
    """`text` cut at its loosest operator outside brackets."""
    for separator in _BREAKS:
        cuts = [place for place, depth in _depths(text) if not depth and text.startswith(separator, place)]
        if cuts:
            bounds = [0, *(cut + (separator == ", ") for cut in cuts), len(text)]
            return [text[start:end].strip() for start, end in zip(bounds, bounds[1:], strict=False)]
    return [text]


def _widest_brackets(text: str) -> tuple[int, int] | None:
    marks = [place for place, depth in _depths(text) if not depth and text[place] in "()[]"]
    pairs = [(start, end) for start, end in zip(marks[::2], marks[1::2], strict=False) if end > start + 1]
    return max(pairs, key=lambda pair: pair[1] - pair[0], default=None)


@lru_cache(maxsize=1024)  # or deep brackets would take exponential time
def _inside_brackets(text: str, margin: str) -> Lines:
    if len(margin + text) <= WIDTH:
        return [margin + text]
    parts = _split(text)
    if len(parts) == 1:
        return _opened(text, margin)
    if all(len(part) < 30 for part in parts):
        filled = [margin + parts[0]]
        for part in parts[1:]:
            fits = len(filled[-1]) + len(part) < WIDTH
            filled[-1:] = [f"{filled[-1]} {part}"] if fits else [filled[-1], margin + part]
        return filled
    lines: Lines = []
    for part in parts:
        opened = _opened(part, margin)
        is_split = len(_split(part)) == 1 or " and " in part[4:] or max(map(len, opened)) > WIDTH
        lines += _inside_brackets(part, margin) if is_split else opened
    return lines


def _opened(text: str, margin: str) -> Lines:
    brackets = _widest_brackets(text)
    if len(margin + text) <= WIDTH or brackets is None:
        return [margin + text]
    start, end = brackets
    return [margin + text[: start + 1], *_inside_brackets(text[start + 1 : end], margin + _INDENT), margin + text[end:]]


def _wrapped(line: str) -> Lines:
    text = line.lstrip()
    margin = line[: len(line) - len(text)]
    if len(line) <= WIDTH or text.startswith(("#", '"')):
        return [line]
    if "  # " in text:
        code, _, remark = text.partition("  # ")
        return [f"{margin}# {remark}", *_wrapped(margin + code)]
    statement = re.fullmatch(r"((?:el)?if |while )(.*)(:)|(return |[^=]*? [+|]?= )(.*)()", text)
    if statement and not text.startswith("def "):
        head, value, tail = (part for part in statement.groups() if part is not None)
        if len(_split(value)) > 1:
            return [f"{margin}{head}(", *_inside_brackets(value, margin + _INDENT), f"{margin}){tail}"]
    return _opened(text, margin)


def _without_unused_imports(source: str) -> str:
    def kept(found: re.Match[str]) -> str:
        code = re.sub(r'"""[\s\S]*?"""|#[^\n]*', "", source.replace(found[0], ""))
        names = [name for name in found[2].split(", ") if re.search(rf"(?<![.\w]){name.split()[-1]}\b(?!=)", code)]
        return f"{found[1]}{', '.join(names)}\n" if names else ""

    source = re.sub(r"^((?:from \S+ )?import )(.*)\n", kept, source, flags=re.MULTILINE)

    def one_a_line(found: re.Match[str]) -> str:
        names = "".join(f"{_INDENT}{name},\n" for name in found[2].split(", "))
        return f"{found[1]}(\n{names})" if len(found[0]) > WIDTH else found[0]

    return re.sub(r"^(from \S+ import )(.*)$", one_a_line, source, flags=re.MULTILINE)


def laid_out(source: str) -> str:
    lines = [part.rstrip() for line in _without_unused_imports(source).split("\n") for part in _wrapped(line)]
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(lines))
    text = re.sub(r"\n+((?:#[^\n]*\n)*(?:@[^\n]*\n)?def )", r"\n\n\n\1", text)
    return text.strip() + "\n"
