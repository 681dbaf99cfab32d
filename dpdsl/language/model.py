"""The checked form of a recurrence, which every analysis, engine and view shares."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar

from dpdsl.language.algebra import all_of, combined, constant_difference, difference, guarded, has_value, minus
from dpdsl.language.nodes import (
    ONE,
    ZERO,
    Binary,
    Cell,
    Clause,
    Compare,
    Element,
    Expr,
    Index,
    Length,
    Letter,
    Lookup,
    Loop,
    Node,
    Possible,
    Reduced,
    children,
    contains,
    find,
    inlined,
    node_class,
)

VARIANTS = ("auto", "full", "banded", "linear", "blocks", "wavefront")
PINNED = "#pinned"  # ends the name of the index that a table was given to stand in one column of the others


@node_class
class Sequence(Node):
    name: str
    length: str
    index: str
    is_real: bool = False

    @property
    def is_array(self) -> bool:
        """Whether it only lends its length to an axis whose first input is an array param."""
        return self.name.endswith("#axis")

    @property
    def is_bare(self) -> bool:
        """Whether only grids run along the axis, so that it has positions and nothing at them."""
        return self.name.endswith("#grid#axis")


@node_class
class Input(Node):
    """One name of the header. Any but an axis's first, and that one if it is whole or has rows, is an array param."""

    name: str
    axis: int
    kind: str  # "letter", "real", "int" or "quality"
    width: str | int | None = None
    is_array: bool = False
    column_axis: int | None = None  # of a grid, whose rows run along `axis`

    @property
    def axes(self) -> tuple[int, ...]:
        return (self.axis,) if self.column_axis is None else (self.axis, self.column_axis)


@node_class
class Parameter(Node):
    name: str
    kind: str  # "number", "flag", "matrix" or "array"
    default: Expr
    extents: tuple[Loop, ...] = ()
    default_text: str = ""
    description: str = ""
    is_input: bool = False  # an input or a width, which each call gives; the default only stands in for it

    @property
    def axis(self) -> int:
        """The axis that an input runs along."""
        return find(self.extents[0], Length)[0].axis


@node_class
class Definition(Node):
    """A `def`, checked for the kinds of argument that it is called with."""

    name: str
    formals: tuple[str, ...]
    body: Expr
    text: str


def _value_cells(node: Node) -> Iterator[Cell]:
    if isinstance(node, Cell):
        yield node
    if not isinstance(node, Possible):
        for child in children(node):
            yield from _value_cells(child)


@node_class
class Case(Clause):
    """One way to get a value, with every outer addend moved into it.

    A case that reads no cell starts a path. It then consumes `consumes` letters of each sequence, or stands for
    a run of gaps from the origin if `is_gap_run`.
    """

    consumes: tuple[int, ...] = ()
    is_gap_run: bool = False
    continues: bool = False  # it lengthens the step before it, so the cell between them is not on the path

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        return tuple(dict.fromkeys(_value_cells(self.value)))

    @cached_property
    def applies(self) -> Expr:
        """The guard, and that everything the case reads is possible."""
        return guarded(self.guard, self.value, has_value)

    @property
    def is_start(self) -> bool:
        return not self.cells

    @cached_property
    def source(self) -> Cell | None:
        """The one cell that the path comes from."""
        if len(self.cells) != 1:
            return None
        inner_ranges = any(find(self.value, Loop)) and self.weight is None
        return None if inner_ranges else self.cells[0]

    @cached_property
    def weight(self) -> Expr | None:
        """What the case adds to its source, or a start's whole value. None if it does anything else."""
        match self.value:
            case _ if self.is_start:
                return self.value
            case Cell() if len(self.cells) == 1:
                return ZERO
            case Binary("+", Cell(), weight) if len(self.cells) == 1 and not contains(weight, Cell):
                return weight
        return None

    @cached_property
    def offset(self) -> tuple[int, ...] | None:
        """How far back the source is on each axis, if that is fixed."""
        return offset_of(self.source) if self.source else None

    @cached_property
    def pairs_from(self) -> tuple[int, int] | None:
        """For a jump that weighs its last letters against each other, how far back on each axis they begin.

        The letters before them face gaps. None if the step's letters pair up from the left.
        """
        if self.source is None or len(self.source.indices) != 2:
            return None
        advances = [difference(Index(axis), index) for axis, index in enumerate(self.source.indices)]
        if not all(advances) or advances[0] == advances[1]:
            return None
        meetings = [places for part in (self.value, self.guard) for places in _meetings(part)[1]]
        backs = [[constant_difference(Index(axis), place) for axis, place in places] for places in meetings]
        pairs = [
            (back[0] + 1, back[1] + 1)
            for back in backs
            if len(back) == 2 and back[0] is not None and back[1] is not None
        ]
        if not pairs or len(pairs) < len(backs) or len({rows - columns for rows, columns in pairs}) > 1:
            return None
        first = max(pairs)
        skipped = [combined(advance, {ONE: back}, -1) for advance, back in zip(advances, first, strict=True)]
        is_inside = min(first) > 0 and all(k.keys() - {ONE} or k.get(ONE, 0) >= 0 for k in skipped)
        return first if any(skipped) and is_inside else None


Places = list[tuple[int, Expr]]


def _meetings(node: Node) -> tuple[Places, list[Places]]:
    """The axes and positions that `node` reads, and those of each smallest part that reads both axes."""
    if isinstance(node, Cell):
        return [], []
    parts = [_meetings(child) for child in children(node)]
    places, meetings = [k for part in parts for k in part[0]], [k for part in parts for k in part[1]]
    if isinstance(node, Letter):
        places = [(node.axis, node.index)]
    elif isinstance(node, Element):
        along = ((index, {each.axis for each in find(index, Index)}) for index in node.indices)
        places += [(min(axes), part) for part, axes in along if len(axes) == 1 and not contains(part, Letter, Element)]
    places = sorted(dict.fromkeys(places), key=lambda place: place[0])
    return places, meetings or [places] * (len({axis for axis, _ in places}) == 2)


def offset_of(cell: Cell) -> tuple[int, ...] | None:
    steps = [constant_difference(Index(axis), index) for axis, index in enumerate(cell.indices)]
    return None if None in steps else tuple(step or 0 for step in steps)


@node_class
class Rule(Node):
    table: str
    fixed: tuple[Expr | None, ...]  # per axis a number, a length, or None for a variable
    guard: Expr
    op: str  # "max" or "min"
    cases: tuple[Case, ...]
    text: str

    @cached_property
    def fits(self) -> Expr:
        """The pattern and the `if` as one condition."""
        pattern = [Compare("==", Index(axis), value) for axis, value in enumerate(self.fixed) if value is not None]
        return all_of(*pattern, guarded(self.guard, ZERO, has_value))


@node_class
class Table(Node):
    name: str
    rules: tuple[Rule, ...]  # the first that fits a cell defines it
    extents: tuple[Loop, ...] = ()  # each index's name and range, if the recurrence has `nests`

    @property
    def pinned_axis(self) -> int | None:
        return next((axis for axis, loop in enumerate(self.extents) if loop.variable.endswith(PINNED)), None)

    def as_written(self, indices: tuple[Any, ...]) -> tuple[Any, ...]:
        """Of something for each index, those for the indices that the text has."""
        return tuple(each for axis, each in enumerate(indices) if axis != self.pinned_axis)


@node_class
class Nest(Node):
    """Tables that are filled together, by one loop for each index."""

    tables: tuple[str, ...]
    loops: tuple[tuple[int, int], ...]  # outermost first: which index, and its step of 1 or -1
    is_proven: bool  # whether every read is of an earlier cell whatever the input


@node_class
class Reduction(Node):
    """A `max`, `min` or `sum` over cells, or a single cell, in the termination or the traceback's start."""

    op: str
    cases: tuple[Case, ...]
    text: str

    @property
    def has_winner(self) -> bool:
        return self.op != "sum" and all(case.is_start or case.source for case in self.cases)


@node_class
class Recurrence(Node):
    wraps: ClassVar[bool] = False

    name: str
    description: str
    text: str
    sequences: tuple[Sequence, ...]  # empty if `any_rank`
    params: tuple[Parameter, ...]
    definitions: tuple[Definition, ...] = ()
    tables: tuple[Table, ...] = ()  # in the order in which one cell computes them
    reductions: tuple[Reduction, ...] = ()
    termination: Expr = Reduced(0)
    termination_text: str = ""
    traceback: int | None = None  # the reduction whose winner ends the path
    to_origin: bool = False
    variant: str = "auto"
    variant_size: int | None = None  # the N of `variant blocks(N)` or `variant banded(N)`
    needs_run_checks: bool = False  # some index is in range only for some params or inputs
    any_rank: bool = False
    warnings: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()  # empty if they are just the sequences
    nests: tuple[Nest, ...] = ()  # empty if every table spans the axes, and is filled from the origin
    skips: tuple[str, ...] = ()
    is_mirrored: bool = False  # it was written over suffixes, and now reads each sequence from its end
    tail: tuple[int, ...] = ()  # the axes along which a path goes on from its end to the last cell
    has_gapless_ends: bool = False  # no gap leads to an end that is the best of its row, or of its column
    better: int = 0  # 1 or -1 if the file says that a higher or a lower score is better

    @property
    def rank(self) -> int:
        return len(self.sequences)

    @property
    def has_array_params(self) -> bool:
        return any(param.kind == "array" and not param.is_input for param in self.params)

    @property
    def settable(self) -> tuple[Parameter, ...]:
        """The params that the file declares."""
        return tuple(param for param in self.params if not param.is_input and "#" not in param.name)

    @cached_property
    def grids(self) -> tuple[Input, ...]:
        return tuple(declared for declared in self.inputs if declared.column_axis is not None)

    @cached_property
    def subtracts_inputs(self) -> bool:
        """Whether it takes differences of its inputs' numbers. An infinity among them is then a fault in the data."""
        names = {declared.name for declared in self.inputs}

        def is_input(part: Node) -> bool:
            return isinstance(part, Letter) or (isinstance(part, Element) and part.array in names)

        sums = (operation for part in self.body for operation in find(inlined(part), Binary) if operation.op in "+-")
        operands = ((k.left, k.right if k.op == "-" else minus(k.right)) for k in sums)
        return any(is_input(left) and is_input(right) for left, right in operands)

    def grid_along(self, axis: int) -> tuple[str, int]:
        """The first grid on an axis, and which of its two dimensions that is."""
        return next((grid.name, grid.axes.index(axis)) for grid in self.grids if axis in grid.axes)

    def table(self, name: str) -> Table:
        return self.tables[self.table_numbers[name]]

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(rule for table in self.tables for rule in table.rules)

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        """Every case of every rule. A traceback names a case by its place here."""
        return tuple(case for rule in self.rules for case in rule.cases)

    @cached_property
    def jumps(self) -> dict[int, tuple[int, int]]:
        """By its number, each case's `pairs_from`, if it has one."""
        return {number: case.pairs_from for number, case in enumerate(self.cases) if case.pairs_from}

    @cached_property
    def first_cases(self) -> dict[int, int]:
        """By the `id` of a rule, the number of its first case."""
        return dict(
            zip(map(id, self.rules), accumulate((len(rule.cases) for rule in self.rules), initial=0), strict=False)
        )

    @cached_property
    def table_numbers(self) -> dict[str, int]:
        return {table.name: number for number, table in enumerate(self.tables)}

    @cached_property
    def body(self) -> tuple[Node, ...]:
        """Everything that a run evaluates."""
        extents = (extent for table in self.tables for extent in table.extents)
        return (*self.rules, *self.reductions, self.termination, *extents)

    @cached_property
    def lookups(self) -> tuple[Lookup, ...]:
        return tuple(dict.fromkeys(lookup for part in self.body for lookup in find(part, Lookup)))

    @cached_property
    def sign(self) -> int:
        """1 if the tables maximise, -1 if they minimise."""
        choosing = [rule for rule in self.rules if sum(not case.is_start for case in rule.cases) > 1]
        return 1 if (choosing or self.rules)[-1].op == "max" else -1

    @cached_property
    def reach(self) -> tuple[int | None, ...]:
        """Per axis, the furthest that any rule reads back; None where that is not fixed."""
        cells = [cell for rule in self.rules for cell in find(rule, Cell)]
        reaches = []
        for axis in range(self.rank):
            steps = [constant_difference(Index(axis), cell.indices[axis]) for cell in cells]
            reaches.append(None if None in steps else max((step or 0 for step in steps), default=0))
        return tuple(reaches)

    def param(self, name: str) -> Parameter:
        return next(param for param in self.params if param.name == name)


@node_class
class Wrapping(Recurrence):
    """It is filled row by row, and a cell may read any column of an earlier row."""

    wraps: ClassVar[bool] = True
