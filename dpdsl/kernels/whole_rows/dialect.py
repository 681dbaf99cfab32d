"""The statements that compute one row, for the best path or for the sum over all paths.

`cells` has a line for each table of each row that is kept, and line 0 is impossible throughout. A line's first vector
holds the left neighbours of its second, so column 0 is at its very start. `weights` has lines of the same layout.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

from dpdsl.analysis.whole_rows import COLUMN, ROW, Move, WholeRows
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.python import Python
from dpdsl.codegen.storage import Storage
from dpdsl.language import nodes as n
from dpdsl.language.algebra import substituted
from dpdsl.language.nodes import Expr

_ALONG = "for s in range(lanes, end, lanes)"


@dataclass(frozen=True)
class InLanes(Storage):
    """The cells as the traceback reads them."""

    tables: tuple[str, ...] = ()

    def element(self, cell: n.Cell) -> Expr:
        kept = (n.Variable("@cells"), n.Variable("@places"), n.Number(self.tables.index(cell.table)))
        return n.Call("@value_at", (*kept, *cell.indices))


def weighted_moves(form: WholeRows) -> list[Move]:
    """Those with a weight for each column, which also makes the padding past the last column impossible."""
    inner = [move for moves in form.inside.values() for move in moves]

    def reads_padding(move: Move) -> bool:
        is_sweep = move.columns_back is not None and move not in inner
        return is_sweep and move.source is not None and not all(k.varies for k in form.inside[move.source.table])

    return [move for move in form.moves if move.varies or reads_padding(move)]


class RowWriter:
    def __init__(self, python: Python, form: WholeRows, adds: bool, clamps: bool) -> None:
        self.python, self.form, self.adds, self.clamps = python, form, adds, clamps
        self.numbers, self.weighted = python.recurrence.table_numbers, weighted_moves(form)
        self._serials = {move: number for number, move in enumerate(form.moves)}
        own = [declared for declared in python.recurrence.inputs if 0 in declared.axes]
        self._row_inputs = {declared.name for declared in own}
        keys: list[Expr] = [n.Element(k.name, (ROW,)) for k in own if k.is_array and k.kind != "real" and not k.width]
        keys = [n.Letter(0, ROW)] * (not python.recurrence.sequences[0].is_real) + keys
        self.key = next((key for key in keys if any(key in n.walk(self._weighed(k)) for k in self.weighted)), None)

    @staticmethod
    def _weighed(move: Move) -> n.Clause:
        return n.Clause(move.weight, guard=move.column_test)

    def _differs_by_row(self, node: n.Node) -> bool:
        return bool(n.free_variables(node)) or any(
            part in (ROW, n.Length(0))
            or (isinstance(part, n.Letter) and part.axis == 0)
            or (isinstance(part, n.Element) and part.array in self._row_inputs)
            for part in n.walk(node)
        )

    def _joined(self, terms: list[str]) -> str:
        if len(terms) < 2:
            return terms[0] if terms else "floor"
        return " + ".join(terms) if self.adds else f"vmax({', '.join(terms)})"

    def _extended(self, value: str, weight: str | None) -> str:
        return f"{value} {'*' if self.adds else '+'} {weight}" if weight else value

    def _is_constant(self, move: Move) -> bool:
        reads = move.weight == n.ZERO or n.contains(move.weight, n.Index, n.Letter, n.Element, n.Aggregate)
        return not (reads or n.free_variables(move.weight))

    def constant_weights(self) -> Lines:
        moves = filter(self._is_constant, self.form.moves)
        return [line for k in moves for line in (*self._weighed_anew(k), f"constant_{self._serials[k]} = weight")]

    def _weigh(self, move: Move) -> Lines:
        """Leave the move's weight in `weight`, as a lane holds it."""
        return [f"weight = constant_{self._serials[move]}"] if self._is_constant(move) else self._weighed_anew(move)

    def _weighed_anew(self, move: Move) -> Lines:
        return [
            f"exact = rate * ({self.python(move.weight)})",
            f"gains[{move.advance}] = max(gains[{move.advance}], gain_of(exact))",
            "weight = lane_value(exact)",
        ]

    def _weight_line(self, move: Move, name: str) -> Lines:
        """Lay out the weights, unless they are the same as in an earlier row or one with the same letter."""
        place, weighed = self.weighted.index(move) + 1, self._weighed(move)
        weigh = self.python.where(
            move.column_test, [*self._weigh(move), f"weights[{name}, places[{self.python(COLUMN)}]] = weight"]
        )
        build = [
            *block(_ALONG, [f"store(weights, {name}, s, floor)"]),
            *block(f"for {self.python(COLUMN)} in range(1, {self.python(n.Length(1))} + 1)", weigh),
        ]
        if self._differs_by_row(substituted(weighed, {self.key: n.ZERO} if self.key else {})):
            return [f"{name} = {place}", *build]
        if not self._differs_by_row(weighed):
            return [f"{name} = {place}", *block(f"if not is_built[{name}]", [*build, f"is_built[{name}] = 1"])]
        line = f"{name} = {place} + slot * {len(self.weighted)}"
        return [line, *block(f"if not is_built[{name}]", [*build, f"is_built[{name}] = slot > 0"])]

    def _source_line(self, move: Move, name: str) -> Lines:
        assert move.source
        table, row = self.numbers[move.source.table], self.python(move.source.indices[0])
        if move.rows_back is not None:
            return [f"{name} = {f'line_of({row}, ring)' if move.rows_back else 'here'} + {table}"]
        here = self.python(ROW)
        return [
            f"row = {row}",
            *block(f"if row >= {here}", ["return GAVE_UP"]),
            *block(f"if row > 0 and 0 <= ring < {here} - row", [f"return {here} - row"]),
            f"{name} = line_of(row, ring) + {table}",
        ]

    def _one_source(self, move: Move) -> Lines:
        """Leave the move's one source in `value`."""
        if not move.source:
            return ["value = unit", *["low = min(low, unit)"] * self.adds]
        column = move.source.indices[1]
        place = "0" if column == n.ZERO else f"places[{self.python(column)}]"
        return [
            *self._source_line(move, "line"),
            f"value = {'float' if self.python.numbers.is_float or self.adds else 'int'}(cells[line, {place}])",
        ]

    def _prepared(self, move: Move) -> tuple[Lines, Lines, str]:
        """The statements for a row where the move does not apply, those for one where it does, and its term."""
        source, weight = (f"{word}_{self._serials[move]}" for word in ("source", "weight"))
        idle, live = list[str](), list[str]()
        if move.columns_back is None:
            idle, live, value = (
                [f"{source} = floor"],
                [*self._one_source(move), f"{source} = splat(cells, value)"],
                source,
            )
        elif move.is_beside and move.source and self._is_inner(move):
            value = f"{'left' if move.columns_back else 'cell'}_{self.numbers[move.source.table]}"
        else:
            idle, live = [f"{source} = 0"], self._source_line(move, source)
            value = f"load(cells, {source}, s{' - lanes' * move.columns_back})"
        if move in self.weighted:
            term = self._extended(value, f"load(weights, {weight}, s)")
            return [*idle, f"{weight} = 0"], [*live, *self._weight_line(move, weight)], term
        if move.weight == n.ZERO and (idle or move.row_test == n.TRUE):
            return idle, live, value
        live += [*self._weigh(move), f"{weight} = splat(cells, weight)"]
        return [*idle, f"{weight} = floor"], live, self._extended(value, weight)

    def _is_inner(self, move: Move) -> bool:
        return any(move in moves for moves in self.form.inside.values())

    def _where(self, move: Move, body: Lines) -> Lines:
        return self.python.looped(move.loops, self.python.where(move.row_test, body))

    def _set_up(self, moves: list[Move], also: Lines | None = None) -> tuple[Lines, dict[Move, str]]:
        """For moves that share one loop along the row."""
        lines, terms = list[str](), {}
        for move in moves:
            idle, live, terms[move] = self._prepared(move)
            lines += [*idle * (move.row_test != n.TRUE), *self._where(move, [*live, *(also or ())])]
        return lines, terms

    def _taken(self, value: str) -> str:
        return f"best += {value}" if self.adds else f"best = max(best, {value})"

    def _swept(self, terms: list[str]) -> Lines:
        update = f"along = {self._joined(['along', f'({self._joined(terms)})'])}"
        return [
            "along = floor",
            *block(_ALONG, [update]),
            self._taken("lane_sum(along, lanes)" if self.adds else "largest(along)"),
        ]

    def one_value(self, moves: list[Move]) -> Lines:
        """Leave in `best` what these moves give one cell."""
        lines, together = ["best = FLOOR"], [move for move in moves if move.columns_back is not None and not move.loops]
        for move in (move for move in moves if move not in together):
            if move.columns_back is None:
                is_weighed = move.weight != n.ZERO
                body = [*self._one_source(move), *self._weigh(move) * is_weighed]
                lines += self._where(move, [*body, self._taken(self._extended("value", "weight" * is_weighed))])
            else:
                _, live, term = self._prepared(move)
                lines += self._where(move, [*live, *self._swept([term])])
        if together:
            set_up, terms = self._set_up(together, ["applies = True"])
            lines += ["applies = False", *set_up, *block("if applies", self._swept(list(terms.values())))]
        return lines

    def column(self, tables: dict[str, list[Move]], place: str) -> Lines:
        watch = ["low, high = min(low, best if best > 0 else 1.0), max(high, best)"] * self.adds
        return [
            line
            for name, moves in tables.items()
            for line in (
                [*self.one_value(moves), f"cells[here + {self.numbers[name]}, {place}] = best", *watch]
                if moves
                else [f"cells[here + {self.numbers[name]}, {place}] = FLOOR"]
            )
        ]

    def inside(self) -> Lines:
        """Columns 1 to n. A move from a row that the input chooses has a pass of its own, and the others share one."""
        lines, body, beside = list[str](), list[str](), dict[int, list[tuple[Move, str]]]()
        for name, moves in self.form.inside.items():
            table, apart = self.numbers[name], [k for k in moves if k.loops or (k.source and k.rows_back is None)]
            so_far = [f"load(cells, so_far_{table}, s)"] * bool(apart)
            lines += [f"so_far_{table} = 0"] * bool(apart)
            for _, group in groupby(apart, lambda move: (move.loops, move.row_test)):
                prepared = {move: self._prepared(move) for move in group}
                merged = self._joined([*so_far, *(term for _, _, term in prepared.values())])
                merge = [
                    *block(_ALONG, [f"store(cells, here + {table}, s, {merged})"]),
                    f"so_far_{table} = here + {table}",
                ]
                lines += self._where(
                    next(iter(prepared)), [*(k for _, live, _ in prepared.values() for k in live), *merge]
                )
            set_up, terms = self._set_up([move for move in moves if move not in apart])
            own = [(move, term) for move, term in terms.items() if move.is_beside]
            beside |= {table: own} if own else {}
            # What comes from the left goes last, since the loop waits for it.
            ordered = [terms[move] for move in sorted(terms, key=lambda move: (move.is_beside, move.columns_back or 0))]
            lines += set_up
            body += [f"cell_{table} = {self._joined([*['floor'] * self.clamps, *so_far, *ordered])}"]
            body += [f"store(cells, here + {table}, s, cell_{table})"]
        lefts = self._sources([move for own in beside.values() for move, _ in own if move.columns_back])
        lines += [f"left_{k} = shifted(floor, splat(cells, cells[here + {k}, 0]))" for k in lefts]
        lines += block(_ALONG, [*body, *(f"left_{k} = cell_{k}" for k in lefts)])
        lines += (self._carried_sums if self.adds else self._carried_best)(beside, lefts) if lefts else []
        return lines + [f"store(cells, here + {k}, 0, {self._neighbours(k)})" for k in self.wide]

    @property
    def wide(self) -> list[int]:
        return [self.numbers[name] for name in self.form.inside]

    def _sources(self, moves: list[Move]) -> list[int]:
        return sorted({self.numbers[move.source.table] for move in moves if move.source})

    @staticmethod
    def _neighbours(table: int) -> str:
        return f"shifted(load(cells, here + {table}, end - lanes), splat(cells, cells[here + {table}, 0]))"

    @staticmethod
    def _until_settled(start: Lines, body: Lines, changes: list[str], rest: Lines) -> Lines:
        stop = block(f"if not any_lane({' | '.join(changes)})", ["is_settled = True", "break"])
        return ["is_settled = False", *block("while not is_settled", [*start, *block(_ALONG, [*body, *stop, *rest])])]

    def _carried_best(self, beside: dict[int, list[tuple[Move, str]]], lefts: list[int]) -> Lines:
        """Carry each lane's end into the next lane, until a vector does not improve."""
        read = self._sources([move for own in beside.values() for move, _ in own])
        body = [f"cell_{k} = load(cells, here + {k}, s)" for k in read if k not in beside]
        for table, own in beside.items():
            body += [f"old_{table} = load(cells, here + {table}, s)"]
            body += [f"cell_{table} = {self._joined([f'old_{table}', *(term for _, term in own)])}"]
        rest = [*(f"store(cells, here + {k}, s, cell_{k})" for k in beside), *(f"left_{k} = cell_{k}" for k in lefts)]
        start = [f"left_{k} = {self._neighbours(k)}" for k in lefts]
        return self._until_settled(start, body, [f"(cell_{k} > old_{k})" for k in beside], rest)

    def _carried_sums(self, beside: dict[int, list[tuple[Move, str]]], lefts: list[int]) -> Lines:
        """Here `cell` and `left` are what is still to be added, which goes on until it no longer counts."""
        read = self._sources([move for own in beside.values() for move, _ in own])
        body = [f"cell_{k} = floor" for k in read if k not in beside]
        for table, own in beside.items():
            body += [f"cell_{table} = {self._joined([term for _, term in own])}"]
            body += [f"old_{table} = load(cells, here + {table}, s)"]
            body += [f"store(cells, here + {table}, s, old_{table} + cell_{table})"]
        start = [f"left_{k} = shifted(left_{k}, floor)" for k in lefts]
        changes = [f"(cell_{k} > old_{k} * negligible)" for k in beside]
        return self._until_settled(start, body, changes, [f"left_{k} = cell_{k}" for k in lefts])
