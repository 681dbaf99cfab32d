"""The plain Python at the end of a readable module, which lets it run without dpdsl."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import is_fractional
from dpdsl.analysis.program import kernel_params
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.numbers import Numbers
from dpdsl.codegen.python import Python
from dpdsl.errors import Unsupported
from dpdsl.language import nodes as n
from dpdsl.language.algebra import applicability, difference, expression_of, has_value, plus
from dpdsl.language.codons import genetic_code
from dpdsl.language.model import Parameter
from dpdsl.values.columns import takes_plain_series
from dpdsl.values.matrices import MatrixTable, named_matrix
from dpdsl.values.params import Matrix

_AMINO_ACIDS = """np.array([  # by codon in base 16; a digit's bits are those of T, C, A and G that its letter allows
    min(meanings) if len(meanings) == 1 else ord("X")
    for xs in BASES_OF for ys in BASES_OF for zs in BASES_OF
    for meanings in [{CODE[16 * x + 4 * y + z] for x in xs for y in ys for z in zs}]
])"""


class Standalone:
    """`given` has the params that were set, whose values replace the file's defaults."""

    def __init__(self, python: Python, given: Mapping[str, Any]) -> None:
        self.given = given
        self.recurrence, self.numbers = python.recurrence, python.numbers
        # Plain Python needs no checks; it shares the module's constants and functions.
        self.python = python.using(python.storage)
        self.python.numbers = Numbers()
        self.matrices: dict[str, Lines] = {}
        self._constants: dict[MatrixTable, str] = {}

    def signature(self) -> str:
        params = [f"{mark(param.name)}={self._literal(param) or None}" for param in self.recurrence.settable]
        return ", ".join([*self.inputs(), *params])

    def inputs(self) -> list[str]:
        return [mark(declared.name) for declared in self.recurrence.inputs] or self.shown()

    def shown(self) -> list[str]:
        """The first input of each axis, or else its positions."""
        return [
            self._positions(axis) if sequence.is_bare else mark(sequence.name.removesuffix("#axis"))
            for axis, sequence in enumerate(self.recurrence.sequences)
        ]

    def _positions(self, axis: int) -> str:
        grid, dimension = self.recurrence.grid_along(axis)
        return f"range(np.shape({mark(grid)})[{dimension}])"

    def _arrays(self) -> Lines:
        lines: Lines = []
        for each in (declared for declared in self.recurrence.inputs if declared.is_array):
            name, kind = mark(each.name), "np.float64" if each.kind == "real" else "np.int64"
            if each.kind in ("letter", "quality"):
                code = "ord(letter)" + " - 33" * (each.kind == "quality")
                lines += block(f"if isinstance({name}, str)", [f"{name} = [{code} for letter in {name}]"])
            lines.append(f"{name} = np.array({name}, {kind})")
            if each.width and takes_plain_series(self.recurrence, each.width):
                lines += block(f"if {name}.ndim == 1", [f"{name} = {name}[:, None]"])
            lines += [f"{mark(each.width)} = {name}.shape[1]"] if isinstance(each.width, str) else []
        return lines

    def _literal(self, param: Parameter) -> str | None:
        if param.name in self.given:
            return self._value(self.given[param.name]) if np.isscalar(self.given[param.name]) else None
        return self.python(param.default) if isinstance(param.default, n.Number | n.Truth) else None

    def descriptions(self) -> Lines:
        described = [param for param in self.recurrence.params if param.description]
        return [line for param in described for line in comment(f"{param.name}: {param.description}")]

    def _value(self, value: Any) -> str:
        if isinstance(value, Matrix):
            return self._table(value.table) if value.table else f"scores({self._value(value.entries)[1:-1]})"
        if isinstance(value, np.ndarray):
            return f"[{', '.join(self._value(each if each.ndim else each.item()) for each in value)}]"
        return self.python(n.Truth(value) if isinstance(value, bool) else n.Number(value))

    def _table(self, table: MatrixTable) -> str:
        letters = {*table.rows, *table.columns}
        if not all(isinstance(letter, str) and len(letter) == 1 and ord(letter) < 256 for letter in letters):
            raise Unsupported("a generated module's matrix holds single letters with code points up to 255")
        if not table.ignores_case or not all(str(letter).isalnum() or letter in ("*", "-", ".") for letter in letters):
            cells = ((x, y, table.values[r][c]) for r, x in enumerate(table.rows) for c, y in enumerate(table.columns))
            entries = (
                f"({ord(str(x))}, {ord(str(y))}, {self._value(score)})" for x, y, score in cells if score is not None
            )
            return f"listed_matrix([{', '.join(entries)}])"
        stem = re.sub(r"[^A-Za-z0-9]", "_", PurePath(table.name).name)
        constant = self._constants.setdefault(table, f"MATRIX_{stem}" + "_" * len(self._constants))
        rows = zip(("", *table.rows), (table.columns, *table.values), strict=True)
        self.matrices[constant] = [f"{label!s:1}" + "".join(f" {each!s:>3}" for each in row) for label, row in rows]
        return f"read_matrix({constant})"

    def _default(self, value: n.Expr) -> str:
        match value:
            case n.Helper():
                return self._default(value.body)
            case n.Call("scores", (n.Text(name),)):
                return self._table(named_matrix(name))
            case n.Call("scores", arguments):
                return f"scores({self.python.listed(arguments)})"
            case n.Conditional(condition, then, otherwise) if n.contains(value, n.Call):
                return f"({self._default(then)} if {self.python(condition)} else {self._default(otherwise)})"
        return self.python(value)

    def prepare(self) -> Lines:
        """Fill in the defaults, and return the sequences and params as the compiled functions take them."""
        lines = self._arrays()
        for param in (param for param in self.recurrence.params if not param.is_input):
            name = mark(param.name)
            if isinstance(param.default, n.Call) and param.default.function == "codons":
                code = int(param.name.partition("#")[2])
                self.python.letters["BASES_OF"] = "[[k for k in range(4) if bits >> k & 1] for bits in range(16)]"
                self.python.letters[f"CODE_{code}"] = f'b"{genetic_code(code)}"'
                self.python.letters[f"AMINO_ACIDS_{code}"] = _AMINO_ACIDS.replace("CODE", f"CODE_{code}")
                lines.append(f"{name} = AMINO_ACIDS_{code}")
            elif not self._literal(param):
                default = (
                    self._value(self.given[param.name]) if param.name in self.given else self._default(param.default)
                )
                lines += block(f"if {name} is None", [f"{name} = {default}"])
        for sequence, shown in zip(self.recurrence.sequences, self.shown(), strict=True):
            value = f"np.array([0.0, *{shown}])" if sequence.is_real else f"encode({shown})"
            lines.append(
                f"{mark(sequence.name)} = {f'np.zeros(len({shown}) + 1, np.int32)' if sequence.is_array else value}"
            )
        for param in (param for param in self.recurrence.settable if param.kind == "array"):
            sizes = (plus(expression_of(difference(loop.high or loop.low, loop.low)), 1) for loop in param.extents)
            shape = self.python.listed(tuple(sizes))
            shape = f"({shape})" if len(param.extents) > 1 else shape
            lines += ["LENGTHS"] * ("LENGTHS" not in lines)
            lines.append(f"{mark(param.name)} = np.broadcast_to({mark(param.name)}, {shape})")
        names = [sequence.name for sequence in self.recurrence.sequences] + [
            param.name for param in kernel_params(self.recurrence)
        ]
        return [*lines, f"return ({mark(names[0])},)" if len(names) == 1 else f"return {', '.join(map(mark, names))}"]

    def has_float_cases(self) -> bool:
        cases = (*self.recurrence.cases, *(case for each in self.recurrence.reductions for case in each.cases))
        return (
            self.numbers.is_float
            if self.numbers.checked
            else any(is_fractional(case, self.recurrence, frozenset()) for case in cases)
        )

    def final_score(self) -> Lines:
        """Raise if the termination is impossible; else return its value, given the reductions in `best`."""
        termination = self.recurrence.termination
        exists = applicability(termination, has_value)
        check = (
            []
            if exists == n.TRUE
            else block(
                f"if {self.python(n.Unary('not', exists))}", ['raise ValueError("no path reaches the termination")']
            )
        )
        return [*check, *comment(self.recurrence.termination_text), f"return {self.python(termination)}"]
