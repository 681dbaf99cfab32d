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
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import VARIANTS, Parameter, Recurrence, Sequence
from dpdsl.language.order import check_base, check_rules_are_reachable, ordered_tables
from dpdsl.language.parser import parse
from dpdsl.language.ranges import check_ranges
from dpdsl.language.resolve import CONSTANTS, Declared, Resolver
from dpdsl.language.rules import build_tables, resolve_rule, with_termination

S = TypeVar("S", bound=s.Statement)


def check(text: str, origin: str = "<text>", rank: int | None = None) -> Recurrence:
    """Parse and check a file. `rank` is the number of sequences for one declared with `x[1..k]`."""
    if len(text) > limits.FILE_BYTES:
        raise LimitError(f"{origin}: a recurrence may have {limits.FILE_BYTES} characters at most")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    diagnostics = Diagnostics(text, origin)
    statements = parse(text, diagnostics)
    header = next((each for each in statements if isinstance(each, s.Header)), None)
    if header is None:
        at = statements[0].at if statements else n.Position(1, 1)
        diagnostics.error(at, "the header is missing", "start with: recurrence NAME(a[m], b[n])")
        diagnostics.raise_errors()
    assert header
    any_rank = any(sequence.is_family for sequence in header.sequences)
    if (rank or 0 if any_rank else len(header.sequences)) > limits.RANK:
        raise diagnostics.past_limit(header.at, f"a table may span {limits.RANK} sequences at most")
    if any_rank:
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
        return [each for each in self.statements if isinstance(each, kind)]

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
        self._declare_all(header)
        params = self._params()
        rules = [resolve_rule(each, len(header.sequences), resolver) for each in self._all(s.RuleStatement)]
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
        recurrence = Recurrence(header.name, header.comment, text, self._sequences(header), params, definitions)
        tables, op = build_tables(rules, score, diagnostics)
        for table in tables:
            check_rules_are_reachable(table, diagnostics)
        recurrence = replace(recurrence, tables=ordered_tables(tables, diagnostics), at=header.at)
        recurrence = with_termination(recurrence, op, (termination, score), (traceback, start), diagnostics)
        check_base(recurrence, diagnostics)
        needs_run_checks = check_ranges(recurrence, diagnostics)
        diagnostics.raise_errors()
        return replace(
            recurrence,
            variant=variant,
            variant_size=variant_size,
            needs_run_checks=needs_run_checks,
            warnings=diagnostics.warnings(),
        )

    def _declare_all(self, header: s.Header) -> None:
        for axis, sequence in enumerate(header.sequences):
            if sequence.element and sequence.element.name != "real":
                self.diagnostics.error(sequence.element.at, f"unknown type '{sequence.element.name}'", "write 'real'")
            element = "number" if sequence.element else "letter"
            self._declare(sequence.name.name, Declared("sequence", sequence.at, axis, 1, element))
            self._declare(sequence.length.name, Declared("length", sequence.length.at, axis))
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
                self._declare(statement.table, Declared("table", statement.at, 0, len(header.sequences)))

    def _params(self) -> tuple[Parameter, ...]:
        resolver, params = self.resolver, list[Parameter]()
        lengths = {name for name, declared in resolver.declared.items() if declared.role == "length"}
        for statement in self._all(s.ParamStatement):
            earlier = {param.name for param in params if param.kind != "array"}
            resolver.allowed = earlier | lengths, "an array's range may use lengths and earlier params"
            extents = tuple(n.map_children(each, lambda end: resolver.integer(end, {})) for each in statement.extents)
            resolver.allowed = earlier, "a default may use earlier params only; a def may also use lengths and letters"
            default, kind = resolver.typed(statement.default, {})
            if extents:
                default, kind = resolver.number(statement.default, {}), "array"
            if len(extents) > 2:
                self.diagnostics.error(statement.at, "an array has one or two indices")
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
        for axis, sequence in enumerate(header.sequences):
            patterns = [rule.pattern[axis] for rule in self._all(s.RuleStatement)]
            written = [each.name for each in patterns if isinstance(each, n.Name)]
            chosen = {each.index for each in sequences}
            usable = [name for name in written if name not in (*self.resolver.declared, *in_rules, *chosen)]
            index = usable[0] if usable else "ijklpqrstu"[axis]
            while not usable and index in taken | chosen:
                index += "_"
            sequences.append(Sequence(sequence.name.name, sequence.length.name, index, bool(sequence.element)))
        return tuple(sequences)

    def _check_completeness(self, header: s.Header, termination: s.TerminationStatement | None) -> None:
        rules = self._all(s.RuleStatement)
        if not rules:
            self.diagnostics.error(header.at, "the recurrence has no rules", "add rules such as F[i, j] = ...")
        elif termination is None:
            corner = ", ".join(sequence.length.name for sequence in header.sequences)
            last = self.statements[-1]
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
