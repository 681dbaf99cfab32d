"""Params as keyword arguments, and the recurrence's helpers as functions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.errors import Unsupported
from dpdsl.language import nodes as n
from dpdsl.language.algebra import difference, expression_of, plus
from dpdsl.language.codons import STANDING_FOR, genetic_code
from dpdsl.language.model import Parameter
from dpdsl.language.notation import ATOM
from dpdsl.teaching.plain.dialect import Plain, quoted
from dpdsl.teaching.written import builtin_call
from dpdsl.values.matrices import MatrixTable, named_matrix
from dpdsl.values.params import Matrix, only_feeding

_SCORES = """
def scores(same, different):
    return lambda letter, other: same if letter == other else different
"""
_READ_MATRIX = """
def read_matrix(text):
    header, *lines = (line.split() for line in text.strip().splitlines())
    entries = {line[0]: dict(zip(header, map(NUMBER, line[1:]), strict=True)) for line in lines}
    return lambda letter, other: entries[letter.upper()][other.upper()]
"""
_LISTED_MATRIX = """
def listed_matrix(entries):
    return lambda letter, other: entries[letter, other]
"""
_TRANSLATE = """
def translate(first, second, third, code=1):
    xs, ys, zs = ([k for k in range(4) if base.upper() in STANDING_FOR[k]] for base in (first, second, third))
    meanings = {AMINO_ACIDS[code][16 * x + 4 * y + z] for x in xs for y in ys for z in zs}
    return meanings.pop() if len(meanings) == 1 else "X"
"""


class Params:
    """`given` has the params that were set, whose values replace the file's defaults."""

    def __init__(self, plain: Plain, given: Mapping[str, Any]) -> None:
        self.plain, self.given = plain, given
        self.constants: Lines = []
        self.functions: dict[str, str] = {}
        self._tables: dict[MatrixTable, str] = {}
        recurrence = plain.recurrence
        matrices = (param.name for param in recurrence.params if param.kind == "matrix" and param.name in given)
        overridden = {name for matrix in matrices for name in only_feeding(recurrence, matrix)}
        self.declared = [param for param in recurrence.settable if param.name not in overridden]
        if codes := [int(param.name.partition("#")[2]) for param in recurrence.params if "#" in param.name]:
            self.constants += _genetic_codes(codes)
            self.functions["translate"] = _TRANSLATE
        self._defaults = {param.name: self._default(param) for param in self.declared}

    def _default(self, param: Parameter) -> str:
        if param.name not in self.given:
            return self._written(param.default, param)
        value = self.given[param.name]
        if not isinstance(value, Matrix):
            return repr(value.tolist() if isinstance(value, np.ndarray) else value)
        if value.table:
            return self._table(value.table, param)
        return self._written(n.Call("scores", tuple(map(n.Number, value.entries.tolist()))), param)

    def _written(self, value: n.Expr, param: Parameter) -> str:
        value = n.inlined(value)
        if not (isinstance(value, n.Call) and value.function == "scores"):
            return self.plain(value)
        if isinstance(name := value.arguments[0], n.Text):
            return self._table(named_matrix(name.value), param)
        self.functions["scores"] = _SCORES
        return self.plain(value)

    def _table(self, table: MatrixTable, param: Parameter) -> str:
        letters = [*table.rows, *table.columns]
        if not all(isinstance(letter, str) and len(letter) == 1 for letter in letters):
            raise Unsupported(f"line {param.at.line}: plain code scores single letters, and this matrix has others")
        is_grid = table.ignores_case and all(re.fullmatch(r"[A-Z0-9*.-]", str(letter)) for letter in letters)
        if table not in self._tables:
            stem = re.sub(r"[^A-Z0-9]", "_", PurePath(table.name).name.upper()) if is_grid else "ENTRIES"
            self._tables[table] = mark(f"{stem if stem[:1].isalpha() else f'MATRIX_{stem}'}#{len(self._tables)}")
            self.constants += (_grid if is_grid else _entries)(self._tables[table], table)
        if not is_grid:
            self.functions["listed_matrix"] = _LISTED_MATRIX
            return f"listed_matrix({self._tables[table]})"
        is_whole = all(isinstance(each, int) for known in self._tables for row in known.values for each in row)
        self.functions["read_matrix"] = _READ_MATRIX.replace("NUMBER", "int" if is_whole else "float")
        return f"read_matrix({self._tables[table]})"

    def _is_literal(self, param: Parameter) -> bool:
        if param.name in self.given:
            return np.isscalar(self.given[param.name])
        return isinstance(param.default, n.Number | n.Truth)

    def keywords(self) -> list[str]:
        return [f"{mark(k.name)}={self._defaults[k.name] if self._is_literal(k) else None}" for k in self.declared]

    def preparation(self) -> Lines:
        """Work out the defaults that are no literals. The lengths are known by now."""
        lines: Lines = []
        for param in self.declared:
            name, default = mark(param.name), self._defaults[param.name]
            if param.kind == "matrix":
                lines.append(f"{name} = {name} or {default}")
            elif not self._is_literal(param):
                lines += block(f"if {name} is None", [f"{name} = {default}"])
        for param in (param for param in self.declared if param.extents):
            filled = name = mark(param.name)
            for extent in reversed(param.extents):
                size = plus(expression_of(difference(extent.high or extent.low, extent.low)), 1)
                filled = f"[{filled}] * {self.plain(size, ATOM)}"
            lines += block(f"if isinstance({name}, int | float)", [f"{name} = {filled}"])
        return lines

    def helpers(self) -> Lines:
        """The helpers that the code printed so far calls, and those that they call."""
        definitions = {each.name.partition("#")[0]: each for each in self.plain.recurrence.definitions}
        written: dict[str, Lines] = {}
        while missing := [name for name in self.plain.helpers if name not in written]:
            definition = definitions[missing[0]]
            header = f"def {mark(missing[0])}({', '.join(map(mark, definition.formals))})"
            written[missing[0]] = block(header, self._returns(definition.body))
        return [line for name in definitions if name in written for line in ("", *written[name])]

    def _returns(self, value: n.Expr) -> Lines:
        if isinstance(value, n.Conditional) and _branches(value) and _branches(value.otherwise):
            lines: Lines = []
            while isinstance(value, n.Conditional) and _branches(value):
                lines += block(f"if {self.plain(value.condition)}", self._returns(value.then))
                value = value.otherwise
            return lines + self._returns(value)
        return [f"return {self.plain(value)}"]


def _branches(value: n.Expr) -> bool:
    return isinstance(value, n.Conditional) and not builtin_call(value)


def _genetic_codes(codes: list[int]) -> Lines:
    tables = (f'    {code}: "{genetic_code(code)}",' for code in codes)
    return [
        "# By NCBI's table number, for the codons TTT, TTC, TTA, TTG, TCT and so on.",
        "AMINO_ACIDS = {",
        *tables,
        "}",
        "# The IUPAC codes that can stand for T, for C, for A and for G.",
        f"STANDING_FOR = [{', '.join(map(quoted, STANDING_FOR))}]",
    ]


def _grid(name: str, table: MatrixTable) -> Lines:
    width = max(len(str(each)) for row in table.values for each in row) + 1
    rows = [(" ", table.columns), *zip(table.rows, table.values, strict=True)]
    return [f'{name} = """', *(str(first) + "".join(str(k).rjust(width) for k in row) for first, row in rows), '"""']


def _entries(name: str, table: MatrixTable) -> Lines:
    entries = (
        f"    ({quoted(str(row))}, {quoted(str(column))}): {score!r},"
        for row, scores in zip(table.rows, table.values, strict=True)
        for column, score in zip(table.columns, scores, strict=True)
        if score is not None
    )
    return [f"{name} = {{", *entries, "}"]
