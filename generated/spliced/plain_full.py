"""All of a transcript b in a part of a genome a, with introns that run from GT (or GU) to AG."""

from math import inf


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=2, mismatch=-3, gap=-5, intron=-12, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    E = [[0] * (n + 1) for _ in range(m + 1)]
    N = [[-inf] * (n + 1) for _ in range(m + 1)]
    E[0][0] = 0
    for i in range(1, m + 1):
        E[i][0] = 0
        N[i][0] = max(
            N[i - 1][0],  # inside
            E[i - 2][0] + intron if i >= 2 and a[i - 2] in "Gg" and a[i - 1] in "TtUu" else -inf,  # donor
        )
    for j in range(1, n + 1):
        E[0][j] = E[0][j - 1] + gap  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            E[i][j] = max(
                E[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]),  # pair
                E[i - 1][j] + gap,  # delete
                E[i][j - 1] + gap,  # insert
                N[i - 2][j] if i >= 2 and a[i - 2] in "Aa" and a[i - 1] in "Gg" else -inf,  # acceptor
            )
            N[i][j] = max(
                N[i - 1][j],  # inside
                E[i - 2][j] + intron if i >= 2 and a[i - 2] in "Gg" and a[i - 1] in "TtUu" else -inf,  # donor
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(E[i][n], "E", i, n) for i in range(m + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "E":
            if j == 0:
                break
            elif i > 0 and E[i][j] == E[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):  # pair
                row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
                table, i, j = "E", i - 1, j - 1
            elif i > 0 and E[i][j] == E[i - 1][j] + gap:  # delete
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "E", i - 1
            elif E[i][j] == E[i][j - 1] + gap:  # insert
                row_a, row_b = "-" + row_a, b[j - 1] + row_b
                table, j = "E", j - 1
            else:  # acceptor
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "N", i - 2
        else:
            if i > 0 and N[i][j] == N[i - 1][j]:  # inside
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "N", i - 1
            else:  # donor
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "E", i - 2
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
