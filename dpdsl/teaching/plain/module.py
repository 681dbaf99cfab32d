"""A plain module around a variant's statements: its docstring, imports, `align` and `score`."""

from __future__ import annotations

import builtins
import keyword
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.codegen.layout import WIDTH, Lines, block, laid_out
from dpdsl.codegen.names import MARKED, mark, with_names_chosen
from dpdsl.language import nodes as n
from dpdsl.support.escaping import printable
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.params import Params
from dpdsl.teaching.plain.possibility import may_take_log_of_zero
from dpdsl.values.columns import takes_plain_series

_IMPORTS = {
    "collections": ("defaultdict",),
    "functools": ("cache",),
    "itertools": ("count", "pairwise", "product"),
    "math": ("ceil", "erf", "erfc", "exp", "floor", "inf", "isfinite", "lgamma", "log", "log10", "log2", "sqrt"),
}
_FIXED_WORDS = {
    *("align", "score", "solve", "low", "high", "key", "default", "strict", "repeat"),
    *(*keyword.kwlist, *dir(builtins), *_IMPORTS, *(name for names in _IMPORTS.values() for name in names)),
}
# A word of the code, or a longer piece that only looks like one: a string, a comment, an attribute or a marked name.
_WORD = re.compile(rf'"""[\s\S]*?"""|"[^"\n]*"|{MARKED.pattern}|#.*|\.?\w+')
_LOGARITHM = """
def NAME(value):
    return math.NAME(value) if value else -inf
"""
_LOGSUM = '''
def logsum(values):
    """log(sum(exp(value))), with the largest value taken out so that nothing overflows."""
    values = list(values)
    top = max(values, default=-inf)
    return top + log(sum(exp(value - top) for value in values)) if isfinite(top) else top

'''


def paragraphs(*parts: Lines) -> Lines:
    """The parts that have lines, with a blank line between them."""
    return [line for part in parts if part for line in ("", *part)][1:]


def function(header: str, summary: str, body: Lines) -> Lines:
    return block(f"def {header}", [f'"""{summary}"""', *body])


def _docstring(description: str, method: str) -> str:
    safe = printable(" ".join(description.split())).replace("\\", "\\\\").replace('"', "'")
    text = "\n\n".join(textwrap.fill(part, WIDTH - 6) for part in (safe, method) if part)
    return f'"""{text}\n"""' if "\n" in text else f'"""{text}"""'


def _yielding_to_users(code: str) -> str:
    """Params are keywords that callers write, so where a name is wanted twice, the code's own variable gives way."""
    wanted = set(MARKED.findall(code)) - _FIXED_WORDS
    return _WORD.sub(lambda found: mark(f"{found[0]}#own") if found[0] in wanted else found[0], code)


class Module:
    """`method` says how the variant works, and `arguments` are those that it takes after the sequences."""

    def __init__(self, plain: Plain, given: Mapping[str, Any], method: str = "", arguments: Sequence[str] = ()) -> None:
        self.plain, self.method, self.params = plain, method, Params(plain, given)
        sequences = plain.recurrence.sequences
        self.arguments = [*(mark(each.name) for each in plain.recurrence.inputs or sequences), *arguments]
        self.lengths = {mark(sequence.length): f"len({mark(sequence.name)})" for sequence in sequences}
        self.functions: list[str] = []  # that need nothing of the recurrence

    def _prepared_inputs(self, code: str) -> Lines:
        """The widths and qualities that `code` reads."""
        inputs, lines = self.plain.recurrence.inputs, []
        for width in dict.fromkeys(declared.width for declared in inputs):
            if isinstance(width, str) and mark(width) in code:
                rows = [mark(declared.name) for declared in inputs if declared.width == width]
                if takes_plain_series(self.plain.recurrence, width):
                    lines += [f'{row} = [at if hasattr(at, "__len__") else [at] for at in {row}]' for row in rows]
                together = rows[0] if len(rows) == 1 else f"[*{', *'.join(rows)}]"
                lines.append(f"{mark(width)} = max(map(len, {together}), default=1)")
        for name in (mark(each.name) for each in inputs if each.kind == "quality" and mark(each.name) in code):
            lines += block(
                f"if isinstance({name}, str)", [f"{name} = [ord(letter) - 33 for letter in {name}]  # FASTQ"]
            )
        return lines

    def _positions(self, code: str) -> Lines:
        """They stand for the letters of an axis that only grids run along."""
        recurrence, lines = self.plain.recurrence, []
        for axis, sequence in enumerate(recurrence.sequences):
            if sequence.name.endswith("#grid") and mark(sequence.name) in code:
                grid, dimension = recurrence.grid_along(axis)
                size = f"max(map(len, {mark(grid)}), default=0)" if dimension else f"len({mark(grid)})"
                lines.append(f"{mark(sequence.name)} = range({size})")
        return lines

    def _entry(self, name: str, summary: str, body: Lines) -> Lines:
        helpers, preparation = self.params.helpers(), self.params.preparation()
        preparation = self._prepared_inputs("\n".join([*helpers, *preparation, *body])) + preparation
        code = "\n".join([*helpers, *preparation, *body])
        lengths = {length: value for length, value in self.lengths.items() if length in code}
        opening = [f"{', '.join(lengths)} = {', '.join(lengths.values())}"] * bool(lengths) + preparation + helpers
        opening = self._positions("\n".join([*opening, *body])) + opening
        header = f"{name}({', '.join([*self.arguments, *self.params.keywords()])})"
        return function(header, summary, paragraphs(opening, body))

    def source(self, body: Callable[[bool], Lines], scores_alone: bool = False) -> str:
        """`body` gives the statements of `align`, or with False those of `score`."""
        recurrence = self.plain.recurrence
        traces = not traceback_obstacle(recurrence)
        entries = (
            [self._entry("align", "The best score, and the aligned rows that reach it.", body(True))] if traces else []
        )
        # A path that ends elsewhere can be missing where the score is not.
        ends_elsewhere = {each.number for each in n.find(recurrence.termination, n.Reduced)} != {recurrence.traceback}
        if scores_alone or ends_elsewhere or not traces:
            entries.append(self._entry("score", "The score alone.", body(False)))
        else:
            entries.append(self._score_from("align"))
        return self._with_entries(entries)

    def solving(self, summary: str, body: Lines) -> str:
        """A module whose `solve` has these statements."""
        return self._with_entries([self._entry("solve", summary, body), self._score_from("solve")])

    def _score_from(self, entry: str) -> Lines:
        arguments = ", ".join([*self.arguments, *["**params"] * bool(self.params.declared)])
        return block(f"def score({arguments})", [f"return {entry}({arguments})[0]"])

    def _with_entries(self, entries: list[Lines]) -> str:
        functions = [*self.params.functions.values(), *self.functions, *map("\n".join, entries)]
        return self._with_heading("\n\n".join(functions))

    def _with_heading(self, code: str) -> str:
        recurrence = self.plain.recurrence
        code = _LOGSUM * bool(re.search(r"\blogsum\(", MARKED.sub("", code))) + code
        own_code = re.sub(r'""".*?"""|#.*', "", MARKED.sub("", code))
        words = set(re.findall(r"\w+", own_code))
        imports = []
        if logarithms := [
            each for each in ("log", "log2", "log10") if each in words and may_take_log_of_zero(recurrence)
        ]:
            code = "".join(_LOGARITHM.replace("NAME", logarithm) for logarithm in logarithms) + code
            imports, words = ["import math"], {"inf", *words}.difference(logarithms)
        for source, names in _IMPORTS.items():
            if used := [name for name in names if name in words]:
                imports.append(f"from {source} import {', '.join(used)}")
        docstring = _docstring(recurrence.description or f"The recurrence {recurrence.name}.", self.method)
        text = "\n".join(paragraphs(imports, self.params.constants, [code]))
        rest = laid_out(with_names_chosen(_yielding_to_users(text)))
        return docstring + ("\n\n\n" if rest.startswith("def ") else "\n\n") + rest
