"""Overlap alignment: a suffix of a against a prefix of b."""


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    F = [[0] * (n + 1) for _ in range(m + 1)]
    for i in range(m + 1):
        F[i][0] = 0
    for j in range(1, n + 1):
        F[0][j] = j * gap  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            F[i][j] = max(
                F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]),  # pair
                F[i - 1][j] + gap,  # delete
                F[i][j - 1] + gap,  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(F[m][j], m, j) for j in range(n + 1)]
    best, i, j = max(ends, key=lambda end: end[0])
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if F[i][j] == F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif F[i][j] == F[i - 1][j] + gap:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = "-" * j + row_a, b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
