"""Global alignment with affine gaps: a gap of k letters scores gap_open + (k-1) * gap_extend.

The wavefront method. With a constant added for each letter, equal letters cost nothing and all else costs more,
so cost never falls along a diagonal. It is then enough to know, for each cost, the furthest row on each diagonal.
The costs below were worked out from the params, so this module takes no others.
"""

from collections import defaultdict
from math import inf

# The params.
matrix_same = 2
matrix_different = -3
gap_open = -7
gap_extend = -2

# The costs.
MISMATCH = 5
OPEN, EXTEND = 8, 3  # a gap's first letter, and each further one


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    def slide(i, diagonal):
        """Pass over equal letters."""
        while i < m and i + diagonal < n and a[i] == b[i + diagonal]:
            i += 1
        return i

    # front[cost, diagonal] is the furthest row that this cost can reach where j - i == diagonal.
    # The others are the same for paths that end in a gap.
    front = defaultdict(lambda: -inf)
    down = defaultdict(lambda: -inf)
    across = defaultdict(lambda: -inf)
    cost, front[0, 0] = 0, slide(0, 0)
    while front[cost, n - m] < m:
        cost += 1
        for diagonal in range(-min(m, cost // EXTEND), min(n, cost // EXTEND) + 1):
            down[cost, diagonal] = max(front[cost - OPEN, diagonal + 1], down[cost - EXTEND, diagonal + 1]) + 1
            across[cost, diagonal] = max(front[cost - OPEN, diagonal - 1], across[cost - EXTEND, diagonal - 1])
            i = max(
                front[cost - 1, diagonal],
                front[cost - MISMATCH, diagonal] + 1,  # different letters
                down[cost, diagonal],  # a letter of a against a gap
                across[cost, diagonal],  # a letter of b against a gap
            )
            if i >= 0:
                front[cost, diagonal] = slide(min(i, m, n - diagonal), diagonal)

    def reaches(i, j, needed):
        """Whether some path gets to this cell with that score."""
        return front[i + j - needed, j - i] >= i

    def cases(table, i, j):
        """The ways into a cell, in the order written: the table and cell that each leaves, and what it adds."""
        if table == "M":
            if i == 0 and j == 0:
                yield None, i, j, 0
            if i > 0 and j > 0:
                yield "M", i - 1, j - 1, matrix_same if a[i - 1] == b[j - 1] else matrix_different  # pair
                yield "X", i - 1, j - 1, matrix_same if a[i - 1] == b[j - 1] else matrix_different  # pair
                yield "Y", i - 1, j - 1, matrix_same if a[i - 1] == b[j - 1] else matrix_different  # pair
        elif table == "X":
            if i > 0:
                yield "M", i - 1, j, gap_open  # delete
                yield "X", i - 1, j, gap_extend  # delete
                yield "Y", i - 1, j, gap_open  # delete
        else:
            if j > 0:
                yield "M", i, j - 1, gap_open  # insert
                yield "X", i, j - 1, gap_open  # insert
                yield "Y", i, j - 1, gap_extend  # insert

    # The fronts do not say which table a path is in, so try the cases in turn and back out of dead ends.
    best, tried = m + n - cost, set()
    pending = [(table, m, n, best, ("", "")) for table in reversed(["M", "X", "Y"])]
    while True:
        table, i, j, needed, (row_a, row_b) = pending.pop()
        if table is None and needed == 0:
            return best, [row_a, row_b]
        if table and (table, i, j, needed) not in tried and reaches(i, j, needed):
            tried.add((table, i, j, needed))
            for source, top, left, weight in reversed([*cases(table, i, j)]):
                width = max(i - top, j - left)
                longer = a[top:i].ljust(width, "-") + row_a, b[left:j].ljust(width, "-") + row_b
                pending.append((source, top, left, needed - weight, longer))


def score(a, b):
    return align(a, b)[0]
