"""Keeping users' names apart from the generator's own, and users' text out of the code.

A user's name is marked while a module is rendered. Afterwards it keeps its spelling unless the module's own code or
Python uses that word, in which case it gains an underscore.
"""

from __future__ import annotations

import keyword
import re
import textwrap
import unicodedata

from dpdsl.language.diagnostics import printable

# Private-use characters: no name holds them, and `comment` removes them from all other text.
_OPEN, _CLOSE = "\ue000", "\ue001"
MARKED = re.compile(f"{_OPEN}([^{_CLOSE}]*){_CLOSE}")
_NOT_CODE = re.compile(r'"""[\s\S]*?"""|"[^"\n]*"|#[^\n]*|\.[A-Za-z_]\w*')
_COMMENT_WIDTH = 100


def mark(name: str) -> str:
    """A user's name. One that starts with '@' is the generator's own, in an expression that it built."""
    return name[1:] if name.startswith("@") else f"{_OPEN}{name}{_CLOSE}"


def comment(text: str) -> list[str]:
    """Text from a file as comment lines, which keep its layout."""
    lines = [printable(line).rstrip() for line in text.split("\n")]
    wrapped = [textwrap.wrap(line, _COMMENT_WIDTH, subsequent_indent="        ") or [""] for line in lines]
    return [f"# {part}".rstrip() for parts in wrapped for part in parts]


def _spelling(name: str) -> str:
    word = name.partition("#")[0]
    if not word.isidentifier() or unicodedata.normalize("NFKC", word) != word:
        word = re.sub(r"[^A-Za-z0-9_]", "x", word)
    return f"x{word}" if word.startswith("__") else word


def with_names_chosen(source: str) -> str:
    own_code = _NOT_CODE.sub(" ", MARKED.sub(" ", source))
    taken = {*re.findall(r"[A-Za-z_]\w*", own_code), *keyword.kwlist}
    chosen: dict[str, str] = {}
    # Names that stand in the file get the first pick.
    for name in sorted(dict.fromkeys(MARKED.findall(source)), key=lambda name: "#" in name):
        word = _spelling(name)
        while word in taken:
            word += "_"
        taken.add(word)
        chosen[name] = word
    return MARKED.sub(lambda found: chosen[found[1]], source)
