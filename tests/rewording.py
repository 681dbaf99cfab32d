"""Random alignment models, each written in a plain way and in any mix of the ways that books have."""

from dataclasses import dataclass

WORDINGS = (
    *("two rules", "conditional", "nested", "outside", "dominated", "shuffled", "labels"),
    *("table line", "from one", "suffixes", "third index", "costs", "scaled", "array"),
    *(
        "running borders",
        "one border rule",
        "free end gaps",
        "best so far",
        "its borders",
        "its origin",
        "ranges",
        "longest first",
        "h e f",
    ),
)


@dataclass(frozen=True)
class Model:
    mode: str
    match: int
    mismatch: int
    opening: int  # a gap of k letters adds opening + k * extension
    extension: int


def random_model(rng):
    mode = rng.choice(["global", "global", "local", "fitting", "semiglobal"])
    if rng.random() < 0.3:
        return Model(mode, *rng.choice([(1, -1, 0, -1), *[(0, -1, 0, -1)] * (mode != "local")]))
    return Model(mode, rng.randint(1, 3), -rng.randint(1, 3), rng.choice([0, -1, -3]), -rng.randint(1, 2))


class Writer:
    """Indices are given as those of prefixes from 0, and come out as the wording has them."""

    def __init__(self, model, wordings, rng):
        self.model, self.has, self.rng = model, set(wordings).__contains__, rng
        self.factor = (-1 if self.has("costs") else 1) * (50 if self.has("scaled") else 1)
        self.op, self.shift = "min" if self.factor < 0 else "max", int(self.has("from one"))
        self.has_states = bool(model.opening) and not self.has("ranges")
        self.states = (["H", "E", "F"] if self.has("h e f") else ["M", "X", "Y"]) if self.has_states else ["T"]
        self.is_indexed = self.has("third index") and self.has_states
        self.carries = self.has("best so far") and model.mode == "local"
        self.has_free_gaps = self.has("free end gaps") and not self.has("ranges")
        self.starts_free = {"global": (), "fitting": (0,)}.get(model.mode, (0, 1))

    def passed(self, axis):
        """How many letters a cell has behind it."""
        index, length = "ij"[axis], "mn"[axis]
        return f"({length} + {self.shift} - {index})" if self.has("suffixes") else f"({index} - {self.shift})"

    def at(self, axis, place):
        """`place` is a number of steps back, a variable of a range, "first" or "last"."""
        if place in ("first", "last"):
            is_high = (place == "last") != self.has("suffixes")
            return ("mn"[axis] + " + 1" * self.shift) if is_high else str(self.shift)
        return "ij"[axis] + (f" {'+' if self.has('suffixes') else '-'} {place}" if place else "")

    def cell(self, table, down=0, across=0):
        indices = f"{self.at(0, down)}, {self.at(1, across)}"
        is_state = self.is_indexed and table in self.states
        return f"S[{indices}, {self.states.index(table)}]" if is_state else f"{table}[{indices}]"

    def letter(self, axis):
        return f"{'ab'[axis]}[{'ij'[axis]} + {int(self.has('suffixes')) - self.shift}]"

    def choice(self, cases, label=None):
        cases = self.rng.sample(cases, len(cases)) if self.has("shuffled") else list(cases)
        if self.has("nested") and len(cases) > 2:
            cases[1:] = [f"{self.op} {{ {', '.join(cases[1:])} }}"]
        return f"{self.op} {{ {', '.join(cases)} }}" + (f" as {label}" if label and self.has("labels") else "")

    def pair_weight(self, same=None):
        match, mismatch = self.factor * self.model.match, self.factor * self.model.mismatch
        if same is not None:
            return str(match if same else mismatch)
        if self.has("array"):
            return f'W[index({self.letter(0)}, "ACGT"), index({self.letter(1)}, "ACGT")]'
        equal = f"{self.letter(0)} == {self.letter(1)}"
        return (
            f"({match - mismatch} * [{equal}] + {mismatch})"
            if self.has("outside")
            else f"({match} if {equal} else {mismatch})"
        )

    def gap(self, source, axis, weight):
        weight *= self.factor
        is_free = self.has_free_gaps and self.model.mode != "local" and axis in self.starts_free
        price = f"(0 if {self.passed(1 - axis)} == {'nm'[axis]} else {weight})" if is_free else weight
        return f"{self.cell(source, 1 - axis, axis)} + {price}"

    def gaps(self, axis):
        opening, extension = self.factor * self.model.opening, self.factor * self.model.extension
        if self.has("ranges"):
            length = f"({self.passed(axis)} + 1 - k)" if self.has("longest first") else "k"
            source = self.cell("T", *[length if each == axis else 0 for each in range(2)])
            return [f"{source} + ({opening} + {extension} * {length}) for k in 1..{self.passed(axis)}"]
        cases = [self.gap("T", axis, self.model.extension)]
        if self.has("dominated") and not self.has_free_gaps:
            cases.append(f"{self.cell('T', 2 - 2 * axis, 2 * axis)} + {2 * extension - self.factor}")
        return cases

    def main_cases(self, same=None):
        is_own = self.states[0] != "M"
        pairs = [f"{self.cell(each, 1, 1)} + {self.pair_weight(same)}" for each in self.states[: 1 if is_own else 3]]
        gaps = [self.cell(each) for each in self.states[1:]] if self.has_states else [*self.gaps(0), *self.gaps(1)]
        is_edit = self.model == Model("global", 0, -1, 0, -1) and not self.has("ranges") and not self.has("dominated")
        return [*["0"] * (self.model.mode == "local"), *pairs, *(gaps if is_own and not (same and is_edit) else [])]

    def borders(self):
        main, model = self.states[0], self.model
        price = [
            0
            if axis in self.starts_free
            else f"{self.factor} * ({model.opening} + {model.extension} * {self.passed(axis)})"
            for axis in range(2)
        ]
        if (
            self.has("one border rule")
            and main != "M"
            and (len(self.starts_free) == 2 or not (self.starts_free or model.opening))
        ):
            i, j = map(self.passed, range(2))
            where = self.rng.choice([f"{i} == 0 or {j} == 0", f"min({i}, {j}) == 0", f"{i} * {j} == 0"])
            value = 0 if self.starts_free else f"{self.factor * model.extension} * max({i}, {j})"
            return [f"{self.cell(main)} = {value} if {where}"]
        lines = [f"{self.cell(main, 'first', 'first')} = 0"]
        for axis in (axis for axis in range(2) if main != "M" or axis in self.starts_free):
            here, back = ([each if k == axis else "first" for k in range(2)] for each in (0, 1))
            if self.has("running borders") and not model.opening and axis not in self.starts_free:
                price[axis] = f"{self.cell(main, *back)} + {self.factor * model.extension}"
            lines.append(f"{self.cell(main, *here)} = {price[axis]}")
        return lines

    def inner_rules(self):
        main, model = self.cell(self.states[0]), self.model
        inside, equal = f"{self.passed(0)} > 0 and {self.passed(1)} > 0", f"{self.letter(0)} == {self.letter(1)}"
        same, different = (self.choice(self.main_cases(each)) for each in (True, False))
        if self.has("two rules"):
            lines = [f"{main} = {same} if {inside} and {equal}", f"{main} = {different} if {inside}"]
        elif self.has("conditional"):
            lines = [f"{main} = ({same} if {equal} else {different}) if {inside}"]
        else:
            lines = [f"{main} = {self.choice(self.main_cases(), 'main')}"]
        for axis, state in enumerate(self.states[1:]):
            sources = self.states if self.states[0] == "M" else ["H", state]
            cases = [self.gap(each, axis, model.extension + model.opening * (each != state)) for each in sources]
            lines.append(f"{self.cell(state)} = {self.choice(cases, 'gap')}")
        return lines

    def termination(self):
        last = self.states if self.states[0] == "M" else self.states[:1]
        rows, columns = (f"for {'ij'[k]} in {self.shift}..{'mn'[k]} + {self.shift}" for k in range(2))
        ends = [self.cell(each, "last", "last") for each in last]
        if self.carries:
            ends = [self.cell("B", "last", "last")]
        elif self.model.mode == "local":
            ends = [f"{self.cell(each)} {rows} {columns}" for each in last]
        elif self.starts_free and not self.has_free_gaps:
            ends = [f"{self.cell(each, 0, 'last')} {rows}" for each in last]
            ends += [f"{self.cell(each, 'last', 0)} {columns}" for each in last if 1 in self.starts_free]
        best = f"{self.op} {{ {', '.join(ends)} }}"
        return f"termination {best}" + f" / {self.factor}" * (self.factor != 1)

    def text(self):
        extents = f"{self.shift}..m + {self.shift}, {self.shift}..n + {self.shift}"
        lines = ["recurrence reworded(a[m], b[n])", *["param W[1..4, 1..4] = 0"] * self.has("array")]
        if self.is_indexed or self.shift or self.has("table line"):
            lines += (
                [f"table S[{extents}, 0..2]"] if self.is_indexed else [f"table {k}[{extents}]" for k in self.states]
            )
            lines += [f"table B[{extents}]"] * self.carries
        lines += [*self.borders(), *self.inner_rules()]
        if self.carries:
            carried = [self.cell("B", 1, 0), self.cell("B", 0, 1), self.cell(self.states[0])]
            starts = (
                [(0, "first"), ("first", 0)]
                if self.has("its borders")
                else [("first", "first")] * self.has("its origin")
            )
            lines += [f"{self.cell('B', *where)} = 0" for where in starts]
            lines.append(f"{self.cell('B')} = {self.choice(carried)}")
        return "\n".join([*lines, self.termination()]) + "\n"

    def params(self):
        scores = [[int(self.pair_weight(row == column)) for column in range(4)] for row in range(4)]
        return {"W": scores} if self.has("array") else {}


def random_wordings(rng):
    chosen = rng.sample(WORDINGS, rng.choice([1, 2, 3, 5, 8]))
    return [each for each in chosen if each != "array" or not {"two rules", "conditional"} & set(chosen)]
