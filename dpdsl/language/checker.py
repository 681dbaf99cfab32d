"""Statements to a checked recurrence."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from dpdsl import limits
from dpdsl.errors import LimitError, near_miss
from dpdsl.language import nodes as n
from dpdsl.language import statements as s
from dpdsl.language.any_rank import expanded
from dpdsl.language.cases import simplified_aggregate
from dpdsl.language.codons import codon_param
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.from_one import counted_from_one
from dpdsl.language.header import axes_of, declared_inputs, with_typical_widths
from dpdsl.language.model import VARIANTS, Parameter, Recurrence, Sequence, Table
from dpdsl.language.nests import with_nests
from dpdsl.language.order import check_base, check_rules_are_reachable, ordered_tables, without_border_cycles
from dpdsl.language.parser import parse
from dpdsl.language.ranges import check_ranges, limits_needed, reads_ahead
from dpdsl.language.resolve import CONSTANTS, Declared, Resolver
from dpdsl.language.row_states import implied_shapes
from dpdsl.language.rules import build_tables, resolve_rule, with_termination
from dpdsl.language.traps import warn_of_traps

S = TypeVar("S", bound=s.Statement)


def check(text: str, origin: str = "<text>", rank: int | None = None) -> Recurrence:
    """Parse and check a file. `rank` is the number of sequences for one declared with `x[1..k]`."""
    if len(text) > limits.FILE_BYTES:
        raise LimitError(f"{origin}: a recurrence may have {limits.FILE_BYTES} characters at most")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    diagnostics = Diagnostics(text, origin)
    statements = parse(text, diagnostics)
    header = next((statement for statement in statements if isinstance(statement, s.Header)), None)
    if header is None:
        at = statements[0].at if statements else n.Position(1, 1)
        diagnostics.error(at, "the header is missing", "start with: recurrence NAME(a[m], b[n])")
        diagnostics.raise_errors()
    assert header
    any_rank = any(sequence.is_family for sequence in header.sequences)
    if (rank or 0 if any_rank else len(axes_of(header, statements))) > limits.RANK:
        raise diagnostics.past_limit(header.at, f"a table may span {limits.RANK} sequences at most")
    if any_rank:
        for shape in (statement for statement in statements if isinstance(statement, s.ShapeStatement)):
            diagnostics.error(shape.at, "with x[1..k], every table spans the sequences")
        statements = expanded(statements, header, rank or 2, diagnostics)
    try:
        recurrence = _Checker(statements, diagnostics).recurrence(text)
    except RecursionError:
        raise diagnostics.past_limit(header.at, "the expressions are nested too deeply") from None
    if any_rank and rank is None:
        return Recurrence(recurrence.name, recurrence.description, text, (), recurrence.params, any_rank=True)
    return recurrence


class _Checker:
    def __init__(self, statements: list[s.Statement], diagnostics: Diagnostics) -> None:
        self.statements = statements
        self.diagnostics = diagnostics
        self.resolver = Resolver(diagnostics)

    def _all(self, kind: type[S]) -> list[S]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    def _one(self, kind: type[S], word: str) -> S | None:
        found = self._all(kind)
        for extra in found[1:]:
            self.diagnostics.error(extra.at, f"a second '{word}'; the first is on line {found[0].at.line}")
        return found[0] if found else None

    def _declare(self, name: str, declared: Declared) -> None:
        earlier = self.resolver.declared.setdefault(name, declared)
        if name in CONSTANTS:
            self.diagnostics.error(declared.at, f"'{name}' is a word of the language", "choose another name")
        elif earlier is not declared and not earlier.role == declared.role == "table":
            cause = f"'{name}' is already declared on line {earlier.at.line}"
            self.diagnostics.error(declared.at, cause, "choose another name")

    def recurrence(self, text: str) -> Recurrence:
        header = self._one(s.Header, "recurrence")
        assert header
        diagnostics, resolver = self.diagnostics, self.resolver
        axes = axes_of(header, self.statements)
        inputs, given = declared_inputs(header, axes, self._declare, diagnostics)
        self.statements = [*self.statements, *implied_shapes(self.statements, [axis.length.name for axis in axes])]
        self._declare_all(len(axes))
        params = self._params([param.name for param in given if param.kind == "number"])
        shapes = self._shapes()
        rules = [resolve_rule(rule, resolver, rule.table in shapes) for rule in self._all(s.RuleStatement)]
        termination = self._one(s.TerminationStatement, "termination")
        traceback = self._one(s.TracebackStatement, "traceback")
        score = resolver.number(termination.value, {}) if termination else n.ZERO
        start = resolver.number(traceback.start, {}) if traceback and traceback.start else None
        self._check_completeness(header, termination)
        variant, variant_size = self._variant()
        self._check_unused(params)
        diagnostics.raise_errors()
        assert termination

        definitions = tuple(n.transform(each, simplified_aggregate) for each in resolver.definitions.values())
        params = (*given, *params, *map(codon_param, sorted(resolver.genetic_codes)))
        recurrence = Recurrence(header.name, header.comment, text, self._sequences(header), params, definitions)
        tables, op = build_tables(rules, score, {declared.name: declared.axes for declared in inputs}, diagnostics)
        recurrence = replace(recurrence, tables=tables, inputs=inputs if given else (), at=header.at)
        recurrence = with_termination(recurrence, op, (termination, score), (traceback, start), diagnostics)
        recurrence = with_typical_widths(self._ordered(counted_from_one(recurrence, shapes), shapes))
        check_base(recurrence, diagnostics)
        skips, better = self._skips(recurrence), self._one(s.BetterStatement, "... is better")
        recurrence = replace(recurrence, better=better.sign if better else 0)
        diagnostics.raise_errors()
        warn_of_traps(recurrence, diagnostics)
        return replace(
            recurrence, variant=variant, variant_size=variant_size, skips=skips, warnings=diagnostics.warnings()
        )

    def _ordered(self, recurrence: Recurrence, shapes: dict[str, tuple[n.Loop, ...]]) -> Recurrence:
        diagnostics = self.diagnostics
        for table in (table for table in recurrence.tables if table.name not in shapes):
            check_rules_are_reachable(table, diagnostics)
        if shapes or (recurrence.rank <= limits.SHAPE_RANK and reads_ahead(recurrence)):
            tables = tuple(self._with_extents(table, shapes, recurrence) for table in recurrence.tables)
            recurrence = with_nests(replace(recurrence, tables=tables), diagnostics)
            for nest in (each for each in recurrence.nests if not shapes and len({step for _, step in each.loops}) > 1):
                cause = f"'{nest.tables[0]}' reads ahead on one axis and back on another, so it has no alignment"
                fix = "check the signs of the offsets; if they are meant, declare its ranges with 'table'"
                diagnostics.warn(recurrence.table(nest.tables[0]).rules[-1].at, cause, fix)
            return replace(recurrence, needs_run_checks=limits_needed(recurrence, {}) != [])
        recurrence = replace(recurrence, tables=ordered_tables(without_border_cycles(recurrence), diagnostics))
        return replace(recurrence, needs_run_checks=check_ranges(recurrence, diagnostics))

    def _with_extents(self, table: Table, shapes: dict[str, tuple[n.Loop, ...]], recurrence: Recurrence) -> Table:
        """Each index takes its name from the table's first rule that has a variable there."""
        spanning = tuple(n.Loop("", n.ZERO, n.Length(axis)) for axis in range(recurrence.rank))
        if len(extents := shapes.get(table.name, spanning)) > limits.SHAPE_RANK:
            raise self.diagnostics.past_limit(
                table.at, f"with 'table', each may have {limits.SHAPE_RANK} indices at most"
            )
        taken = {*self.resolver.declared, *(loop.variable for rule in table.rules for loop in n.find(rule, n.Loop))}
        named: list[n.Loop] = []
        for axis, extent in enumerate(extents):
            written = (rule.pattern[axis] for rule in self._all(s.RuleStatement) if rule.table == table.name)
            names = (name.name for name in written if isinstance(name, n.Name) and name.name not in taken)
            named.append(replace(extent, variable=next(names, f"{'ijkl'[axis]}#index")))
            taken.add(named[-1].variable)
        return replace(table, extents=tuple(named))

    def _shapes(self) -> dict[str, tuple[n.Loop, ...]]:
        resolver, shapes = self.resolver, dict[str, tuple[n.Loop, ...]]()
        for shape in self._all(s.ShapeStatement):
            if shape.table in shapes:
                self.diagnostics.error(shape.at, f"'{shape.table}' has its ranges already")
            if not any(rule.table == shape.table for rule in self._all(s.RuleStatement)):
                self.diagnostics.error(shape.at, f"'{shape.table}' has no rules")
            extents = (n.map_children(extent, lambda end: resolver.integer(end, {})) for extent in shape.extents)
            shapes[shape.table] = tuple(n.transform(extent, simplified_aggregate) for extent in extents)
            if any(n.contains(loop, n.Cell, n.Letter, n.Element, n.Aggregate) for loop in shapes[shape.table]):
                self.diagnostics.error(shape.at, "a table's ranges may use lengths, widths and whole params")
        return shapes

    def _skips(self, recurrence: Recurrence) -> tuple[str, ...]:
        statement, known = (
            self._one(s.SkipsStatement, "traceback skips"),
            [case.label or "" for case in recurrence.cases],
        )
        for label in (name for name in (statement.labels if statement else ()) if name.name not in known):
            fix = near_miss(label.name, known) or f"end a case with: as {label.name}"
            self.diagnostics.error(label.at, f"no case is labelled '{label.name}'", fix)
        return tuple(label.name for label in statement.labels) if statement else ()

    def _declare_all(self, rank: int) -> None:
        for shape in self._all(s.ShapeStatement):
            self._declare(shape.table, Declared("table", shape.at, 0, len(shape.extents)))
        for statement in self.statements:
            if isinstance(statement, s.ParamStatement):
                self._declare(statement.name, Declared("any", statement.at))
            elif isinstance(statement, s.HelperStatement):
                self._declare(
                    statement.name, Declared("helper", statement.at, 0, len(statement.formals), "", statement)
                )
                if len(set(statement.formals)) < len(statement.formals):
                    self.diagnostics.error(statement.at, f"'{statement.name}' has two arguments of one name")
            elif isinstance(statement, s.RuleStatement):
                self._declare(statement.table, Declared("table", statement.at, 0, rank))

    def _params(self, widths: list[str]) -> tuple[Parameter, ...]:
        resolver, params = self.resolver, list[Parameter]()
        lengths = {name for name, declared in resolver.declared.items() if declared.role == "length"} | {*widths}
        for statement in self._all(s.ParamStatement):
            earlier = {param.name for param in params if param.kind != "array"}
            resolver.allowed = earlier | lengths, "an array's range may use lengths and earlier params"
            extents = tuple(n.map_children(loop, lambda end: resolver.integer(end, {})) for loop in statement.extents)
            resolver.allowed = earlier, "a default may use earlier params only; a def may also use lengths and letters"
            default, kind = resolver.typed(statement.default, {})
            if extents:
                default, kind = resolver.number(statement.default, {}), "array"
            if len(extents) > limits.SHAPE_RANK:
                self.diagnostics.error(statement.at, f"an array has {limits.SHAPE_RANK} indices at most")
            if kind == "letter":
                self.diagnostics.error(default.at, "a param cannot be a letter", "use a helper: def stop() = 'A'")
            if resolver.declared[statement.name].at == statement.at:
                arity = 2 if kind == "matrix" else len(extents)
                resolver.declared[statement.name] = Declared(kind.replace("letter", "any"), statement.at, 0, arity)
            written = " ".join(statement.text.partition("=")[2].split())
            parameter = Parameter(statement.name, kind, default, extents, written, statement.comment, at=statement.at)
            params.append(n.transform(parameter, simplified_aggregate))
        resolver.allowed = None
        return tuple(params)

    def _sequences(self, header: s.Header) -> tuple[Sequence, ...]:
        """Each axis takes its index's name from the first rule that has a variable there."""
        taken = set(self.resolver.declared)
        taken |= {loop.variable for statement in self.statements for loop in n.find(statement, n.Loop) if loop.variable}
        in_rules = {loop.variable for rule in self._all(s.RuleStatement) for loop in n.find(rule, n.Loop)}
        sequences: list[Sequence] = []
        for axis, sequence in enumerate(axes_of(header, self.statements)):
            patterns = [rule.pattern[axis] for rule in self._all(s.RuleStatement) if axis < len(rule.pattern)]
            written = [pattern.name for pattern in patterns if isinstance(pattern, n.Name)]
            chosen = {each.index for each in sequences}
            usable = [name for name in written if name not in (*self.resolver.declared, *in_rules, *chosen)]
            index = usable[0] if usable else "ijklpqrstu"[axis]
            while not usable and index in taken | chosen:
                index += "_"
            name = sequence.name.name
            name += "#axis" * ("#" not in name and self.resolver.declared[name].role == "array")
            sequences.append(Sequence(name, sequence.length.name, index, bool(sequence.element)))
        return tuple(sequences)

    def _check_completeness(self, header: s.Header, termination: s.TerminationStatement | None) -> None:
        rules = self._all(s.RuleStatement)
        if not rules:
            self.diagnostics.error(header.at, "the recurrence has no rules", "add rules such as F[i, j] = ...")
        elif termination is None:
            corner = ", ".join(sequence.length.name for sequence in axes_of(header, self.statements))
            last = max(self.statements, key=lambda statement: statement.at)
            at = n.Position(last.at.line + last.text.count("\n"), 1)
            self.diagnostics.error(at, "the termination is missing", f"add: termination {rules[-1].table}[{corner}]")

    def _variant(self) -> tuple[str, int | None]:
        statement = self._one(s.VariantStatement, "variant")
        if statement is None:
            return "auto", None
        if statement.name not in VARIANTS:
            fix = near_miss(statement.name, VARIANTS) or f"the variants are {', '.join(VARIANTS)}"
            self.diagnostics.error(statement.at, f"unknown variant '{statement.name}'", fix)
        elif statement.size is not None:
            least = {"blocks": 1, "banded": 0}.get(statement.name)
            if least is None:
                self.diagnostics.error(statement.at, f"variant '{statement.name}' takes no number")
            elif not isinstance(statement.size, int) or statement.size < least:
                self.diagnostics.error(statement.at, f"the size must be a whole number, at least {least}")
            else:
                return statement.name, statement.size
        return statement.name, None

    def _check_unused(self, params: tuple[Parameter, ...]) -> None:
        for helper in self._all(s.HelperStatement):
            if helper.name not in self.resolver.used:
                self.resolver.call(helper, [(n.ZERO, "any")] * len(helper.formals), helper)
                self.diagnostics.warn(helper.at, f"the helper '{helper.name}' is never used")
        for param in params:
            if param.name not in self.resolver.used:
                self.diagnostics.warn(param.at, f"the param '{param.name}' is never used")
