"""Random recurrences of the families that have kernels of their own, written in the ways that users might."""


class Family:
    """Numbers are drawn as costs, and written as costs or as scores."""

    def __init__(self, rng):
        self.rng, self.op = rng, rng.choice(["min", "max"])
        self.a, self.m, self.b, self.n, self.i, self.j = rng.choice(["ambnij", "sptqxy", "bnamji"])
        self.tables = rng.sample(["M", "X", "Y", "H", "best", "gap_1", "T"], 5)
        self.unit, self.origin = 1, rng.choice([0, 0, 0, 3, -2])

    def chance(self, share):
        return self.rng.random() < share

    def shuffled(self, items):
        return self.rng.sample(list(items), len(items))

    def number(self, cost):
        return f"({cost * self.unit * (1 if self.op == 'min' else -1)})"

    def cell(self, table, rows=0, columns=0):
        return f"{table}[{self.i}{f'-{rows}' * bool(rows)}, {self.j}{f'-{columns}' * bool(columns)}]"

    def gap(self, table, axis, cost):
        return f"{self.cell(table, 1 - axis, axis)} + {self.number(cost)}"

    def best(self, cases):
        return f"{self.op} {{ {', '.join(self.shuffled(cases))} }}"

    def pairs(self, table, same, different):
        """Without a cost for different letters, those cannot pair."""
        x, y = self.shuffled([f"{self.a}[{self.i}]", f"{self.b}[{self.j}]"])
        source = self.cell(table, 1, 1)
        if different is None:
            return [f"{source} + {self.number(same)} if {x} == {y}"]
        return self.rng.choice([
            [f"{source} + ({self.number(same)} if {x} == {y} else {self.number(different)})"],
            [f"{self.number(same)} + {source} + {self.number(different - same)} * [{x} != {y}]"],
            [f"{source} + {self.number(same)} if {x} == {y}", f"{source} + {self.number(different)} if {x} != {y}"],
        ])  # fmt: skip

    def edge(self, table, axis, opening, extension):
        index = (self.i, self.j)[axis]
        value = f"{self.number(self.origin + opening - extension)} + {index} * {self.number(extension)}"
        return f"{table}[{(f'{index}, 0', f'0, {index}')[axis]}] = {value}"

    def text(self, rules, end):
        first = f"{self.tables[0]}[0, 0] = {self.number(self.origin)}"
        head = f"recurrence drawn({self.a}[{self.m}], {self.b}[{self.n}])"
        return "\n".join([head, *self.shuffled([first, *rules]), f"termination {end}", ""])

    def corner(self, table):
        return f"{table}[{self.m}, {self.n}]"


def global_recurrence(rng, pieces):
    """Linear gaps with no pieces, affine gaps with one, and two-piece gaps with two."""
    family = Family(rng)
    family.unit = rng.choice([1, 1, 1, 7, 0.5, 2**33])
    main, same = family.tables[0], rng.choice([0, 0, -1, -2, -3])
    different = None if family.chance(0.1) else same + rng.randint(1, 7)
    lines = []
    for axis in range(2):
        if not axis or family.chance(0.5):
            extension = rng.randint(0 if same else 1, 3) + (pieces == 2)
            opening = extension + rng.choice([0, 1, 2, 3, 5, 8]) * bool(pieces)
            prices = [(opening, extension), (opening + rng.randint(1, 9), extension - 1)][: max(pieces, 1)]
        lines += [(axis, *each) for each in prices]
    is_written = [pieces < 2 and family.chance(0.5) for _ in range(2)]
    if not pieces:
        cases = family.pairs(main, same, different) + [family.gap(main, axis, cost) for axis, cost, _ in lines]
        edges = [family.edge(main, *line) for line in lines if is_written[line[0]]]
        return family.text([f"{family.cell(main)} = {family.best(cases)}", *edges], family.corner(main))
    gaps = dict(zip(family.tables[1:], lines, strict=False))
    has_best_table, has_turns, rules = family.chance(0.5), family.chance(0.5), []
    for table, (axis, opening, extension) in gaps.items():
        turns = [each for each in gaps if gaps[each][0] != axis] if has_turns and not has_best_table else []
        cases = [family.gap(table, axis, extension), *(family.gap(each, axis, opening) for each in (main, *turns))]
        rules.append(f"{family.cell(table)} = {family.best(cases)}")
        if is_written[axis]:
            rules.append(family.edge(main if has_best_table else table, axis, opening, extension))
    if has_best_table:
        cases, end = family.pairs(main, same, different) + list(map(family.cell, gaps)), family.corner(main)
    else:
        cases = [case for table in (main, *gaps) for case in family.pairs(table, same, different)]
        end = family.best([family.corner(table) for table in (main, *gaps)])
    return family.text([*rules, f"{family.cell(main)} = {family.best(cases)}"], end)


def word_recurrence(rng, kind):
    """One table whose neighbours differ by few values. `kind` is "global", "swaps" or "search"."""
    family = Family(rng)
    main, gaps = family.tables[0], [rng.randint(0, 3), rng.randint(0, 3)]
    gain, lesser = rng.choice([(2, 1), (2, 1), (1, 0), (2, 0), (3, 1), (3, 2), (4, 2)])
    if kind == "search":  # a free first column must not gain more than equal letters do
        gaps[0] = rng.choice([lesser, gain, gain - lesser])
    different = None if not lesser and family.chance(0.5) else sum(gaps) - lesser
    cases = family.pairs(main, sum(gaps) - gain, different) + [family.gap(main, *each) for each in enumerate(gaps)]
    if kind == "swaps":
        a, b, i, j = family.a, family.b, family.i, family.j
        guard = " and ".join(family.shuffled([f"{a}[{i}] == {b}[{j}-1]", f"{a}[{i}-1] == {b}[{j}]"]))
        cost = 2 * sum(gaps) - gain - rng.choice([lesser, lesser, lesser, 0, gain])
        cases.append(f"{family.cell(main, 2, 2)} + {family.number(cost)} if {guard}")
    rules = [f"{family.cell(main)} = {family.best(cases)}"]
    rules += [family.edge(main, 1, gaps[1], gaps[1])] * family.chance(0.5)
    if kind != "search":
        return family.text(rules + [family.edge(main, 0, gaps[0], gaps[0])] * family.chance(0.5), family.corner(main))
    column = f"{main}[{family.i}, {family.n}] for {family.i} in {rng.choice([0, 0, 1])}..{family.m}"
    end = family.corner(main) if family.chance(0.15) else family.best([column])
    return family.text(rules + [family.edge(main, 0, 0, 0)] * family.chance(0.85), end)


def guarded_recurrence(rng):
    """Few differences again, but either edge may be free, and the ends are on the last row and column, with guards."""
    family = Family(rng)
    main, i, j, m, n = family.tables[0], family.i, family.j, family.m, family.n
    gain, lesser = rng.choice([(2, 1), (2, 1), (1, 0), (2, 0), (3, 1), (3, 2)])
    gaps = [rng.choice([lesser or gain, gain - lesser]) for _ in range(2)]
    cases = family.pairs(main, sum(gaps) - gain, sum(gaps) - lesser)
    cases += [family.gap(main, *each) for each in enumerate(gaps)]
    rules = [family.edge(main, axis, 0, 0) for axis in range(2) if family.chance(0.6)]
    ends, test, rate = [], "<=" if family.op == "min" else ">=", family.number(rng.choice([0.25, 0.5, 1]))
    for cell, index, length in ((f"{main}[{i}, {n}]", i, m), (f"{main}[{m}, {j}]", j, n)):
        value = rng.choice([f"{cell} - {index}", f"{index} - 2 * {cell}", f"{cell} + 0.5 * {index}"])
        ends.append(f"{value} for {index} in {rng.choice([0, 3])}..{length} if {cell} {test} {rate} * {index}")
    end = f"{rng.choice(['min', 'max'])} {{ {', '.join(family.shuffled(ends + ['2'] * family.chance(0.3)))} }}"
    return family.text([f"{family.cell(main)} = {family.best(cases)}", *rules], end)


def local_recurrence(rng):
    """Its scores stay low enough for the narrowest lanes."""
    family = Family(rng)
    main, family.origin = family.tables[0], 0
    gaps = [family.gap(main, axis, rng.randint(2, 5)) for axis in range(2)]
    cases = ["0", *family.pairs(main, -rng.randint(1, 2), rng.randint(2, 4)), *gaps]
    cells = f"{family.cell(main)} for {family.i} in 0..{family.m} for {family.j} in 0..{family.n}"
    return family.text([f"{family.cell(main)} = {family.best(cases)}"], family.best([cells]))
