"""A Hypothesis strategy that writes valid `.dp` files."""

from hypothesis import strategies as st

TABLE_NAMES = ("M", "X", "range", "np")
USUAL_OFFSETS = ((1, 1), (1, 0), (0, 1))


class Writer:
    def __init__(self, draw):
        self.draw = draw
        self.op = self.pick("max", "min")
        self.sign = 1 if self.op == "max" else -1
        self.tables = TABLE_NAMES[: self.pick(1, 2, 3, 1, 4)]
        self.unit = self.pick(1, 1, 1, 1, 0.25, 0.1, 3000, 1, 2**33, 1 / 3)
        self.has_ranges = self.chance(12)

    def pick(self, *options):
        return self.draw(st.sampled_from(options))

    def shuffled(self, items):
        return self.draw(st.permutations(items))

    def chance(self, percent):
        return self.pick(*[False] * (20 - percent // 5), *[True] * (percent // 5))

    def number(self, low, high):
        """A score from `low` to `high`, where higher is better."""
        value = self.sign * self.pick(*range(low, high + 1)) * self.unit
        return repr(round(value, 1) if self.unit == 0.1 else value)

    def weight(self, rows, columns):
        options = ["gap", "open", self.number(-4, 1)]
        if rows and columns:
            options = ["matrix(a[i], b[j])"] * 3 + ["bonus * [a[i] == b[j]]", "pair(a[i], b[j])", "cell[i, j]", "gap"]
            options += ["matrix(b[j], a[i])", "matrix(a[i], b[j]) + site[i]"]
        elif rows:
            options += ["gap + site[i]", "(gap if a[i] in 'AG' else open)".replace("'", '"'), "matrix(a[i], 'A')"]
        elif columns:
            options += ["gap - bonus * [j % 3 == 0]", "(0 if i == 0 or i == m else gap)", "gap * (1 + [b[j] == 'C'])"]
        if rows > 1 and columns > 1:
            options += ["matrix(a[i-1], b[j-1]) + matrix(a[i], b[j])"]
        return self.pick(*options)

    def guard(self, rows, columns):
        options = [
            "free",
            "not free",
            "i > 2",
            "j < n",
            "i != j",
            "j % 2 == 0",
            "i + j > 3",
            "i <= m - 2",
            "site[i] <= 0",
        ]
        if rows and columns:
            options += ["a[i] == b[j]", "a[i] != b[j]"] * 2
        if rows > 1 and columns > 1:
            options += ["a[i] == b[j-1] and a[i-1] == b[j]"] * 3
        if rows:
            options += ["a[i] != 'T'"]
        return f" if {self.pick(*options)}" if self.chance(20) else ""

    def case(self, number, offset):
        rows, columns = offset or (self.pick(0, 1, 2, 3), self.pick(0, 1, 2, 3))
        if not (rows or columns or number):
            rows = 1
        source = self.pick(*(self.tables if rows or columns else self.tables[:number]))
        if self.has_ranges and not (rows and columns) and (rows or columns) and self.chance(50):
            cell, last = ("i-k, j", "i") if rows else ("i, j-k", "j")
            return f"{source}[{cell}] + open + k * gap for k in 1..{self.pick(last, '3')}"
        cell = f"i{f'-{rows}' * bool(rows)}, j{f'-{columns}' * bool(columns)}"
        label = self.pick("", " as one", " as two")
        return f"{source}[{cell}] + {self.weight(rows, columns)}{self.guard(rows, columns)}{label}"

    def rules(self, number):
        name = self.tables[number]
        offsets = list(USUAL_OFFSETS) if number == 0 and not self.chance(15) else [self.pick(*USUAL_OFFSETS)]
        offsets += [self.pick(None, *USUAL_OFFSETS) for _ in range(self.pick(0, 1, 2))]
        cases = [self.case(number, offset) for offset in offsets]
        if self.chance(25):
            cases.append(self.pick("0", "0", "matrix(a[i], b[j])", "bonus if i == j", "(i + j) * gap"))
        cases = self.shuffled(cases)
        rules = [f"{name}[i, j] = {self.op} {{\n    " + "\n    ".join(cases) + "\n}"]
        if number == 0 or self.chance(25):
            rules.append(f"{name}[0, 0] = {self.pick('0', '0', 'bonus')}")
        for pattern, index in (("i, 0", "i"), ("0, j", "j")):
            if self.chance(60 if number == 0 else 20):
                worst = "-inf" if self.sign > 0 else "inf"
                value = self.pick(f"{index} * gap", "0", f"open + {index} * gap", "0 if free", worst)
                rules.append(f"{name}[{pattern}] = {value}")
        if self.chance(10):
            rules.append(f"{name}[m, j] = {self.op} {{ {name}[m, j-1], {self.tables[0]}[m-1, j] + gap }}")
        return rules

    def termination(self):
        first, other = self.tables[0], self.pick(*self.tables)
        corner = ", ".join(f"{name}[m, n]" for name in self.tables)
        ends = self.pick(
            corner,
            f"{first}[i, j] for i in 0..m for j in 0..n",
            f"0, {other}[i, j] for j in 1..n for i in 1..m",
            f"{first}[i, n] for i in 0..m",
            f"{corner}, {other}[m, j] for j in 0..n if free, {first}[i, n] + gap for i in 0..m",
            f"{first}[i, j] + (m - i) * gap for i in 0..m for j in 0..n if j >= n - 2",
            f"{first}[m, n], {other}[m-1, n-1] + bonus",
        )
        best = f"{self.op} {{ {ends} }}"
        return self.pick(
            f"termination {best}",
            f"termination {best}",
            f"termination {best}\ntraceback to origin",
            f"termination m + n - 2 * {best}\ntraceback from {best}",
            f"termination {best}\ntraceback from {first}[m, n]",
        )

    def text(self):
        lines = [
            "recurrence drawn(a[m], b[n])",
            f"param gap = {self.number(-3, 0)}",
            f"param open = {self.number(-6, 0)}",
            f"param bonus = {self.number(0, 3)}",
            f"param free = {self.pick('true', 'false')}",
            "param matrix = " + self.pick(f"scores({self.number(0, 3)}, {self.number(-3, 0)})", 'scores("BLOSUM62")'),
            f"param site[0..m] = {self.number(-1, 1)}",
            f"param cell[0..m, 0..n] = {self.number(-1, 1)}",
            "def pair(x, y) = (bonus if x == y else gap)",
        ]
        body = "\n".join(
            [*(rule for number in range(len(self.tables)) for rule in self.rules(number)), self.termination()]
        )
        # A recurrence without arrays has a quicker way to its score, which must be drawn too.
        used = [line for line in lines if "[0..m" not in line or line.split()[1][:5] in body]
        return "\n".join([*used, body, ""])


class SeededWriter(Writer):
    """The same recurrences from a `random.Random`."""

    def pick(self, *options):
        return self.draw.choice(options)

    def shuffled(self, items):
        return self.draw.sample(items, len(items))


@st.composite
def any_recurrence(draw):
    return Writer(draw).text()


@st.composite
def small_weight_recurrence(draw):
    """One table, three neighbours and small whole weights: what bounded differences are about."""
    writer = Writer(draw)
    writer.unit = 1
    down, across = writer.number(-2, 0), writer.number(-2, 0)
    same, different = writer.number(0, 2), writer.number(-3, 0)
    diagonal = writer.pick(
        f"({same} if a[i] == b[j] else {different})", f"{same} if a[i] == b[j]", "matrix(a[i], b[j])"
    )
    cases = draw(st.permutations([f"D[i-1, j-1] + {diagonal}", f"D[i-1, j] + {down}", f"D[i, j-1] + {across}"]))
    ends = writer.pick("D[m, n]", "D[i, n] for i in 0..m", "D[m, j] for j in 0..n, D[i, n] for i in 0..m")
    return f"""recurrence small(a[m], b[n])
param matrix = scores({same}, {different})
D[i, 0] = {writer.pick(f"i * {down}", f"i * {down}", "0")}
D[0, j] = {writer.pick(f"j * {across}", f"j * {across}", "0")}
D[i, j] = {writer.op} {{ {", ".join(cases)} }}
termination {writer.op} {{ {ends} }}
"""
