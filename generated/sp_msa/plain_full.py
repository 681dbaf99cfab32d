"""Multiple alignment of any number of sequences: a column scores the sum over all its pairs.

A cell has one position in each sequence, and a step takes the next letter of one or more of them.
"""

from itertools import product


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(*x, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    k = len(x)
    matrix = matrix or scores(match, mismatch)

    def pair(c, d):
        if c == "-" and d == "-":
            return 0
        if c == "-" or d == "-":
            return gap
        return matrix(c, d)

    origin, end = (0,) * k, tuple(map(len, x))
    steps = [step for step in product((1, 0), repeat=k) if any(step)]

    def cases(v):
        """For each step into this cell: its score, the cell that it leaves, and its letters."""
        for step in steps:
            before = tuple(v[which] - step[which] for which in range(k))
            if before in D:
                column = [x[which][v[which] - 1] if step[which] else "-" for which in range(k)]
                weight = sum(pair(column[p - 1], column[q - 1]) for p in range(1, k + 1) for q in range(p + 1, k + 1))
                yield D[before] + weight, before, column

    D = {origin: 0}
    for v in product(*(range(length + 1) for length in end)):
        if values := [value for value, _, _ in cases(v)]:
            D[v] = max(values)

    # Walk back from the end, by the first step that gives each cell its value.
    v, rows = end, [""] * k
    while v != origin:
        _, v, column = max(cases(v), key=lambda case: case[0])
        rows = [letter + row for letter, row in zip(column, rows, strict=True)]
    return D[end], rows


def score(*x, **params):
    return align(*x, **params)[0]
