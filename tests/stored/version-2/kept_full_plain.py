"""Levenshtein distance: the fewest replacements, deletions and insertions that turn a into b."""


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    D = [[0] * (n + 1) for _ in range(m + 1)]
    for i in range(m + 1):
        D[i][0] = i  # delete
    for j in range(1, n + 1):
        D[0][j] = j  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            D[i][j] = min(
                D[i - 1][j - 1] + int(a[i - 1] != b[j - 1]),  # pair
                D[i - 1][j] + 1,  # delete
                D[i][j - 1] + 1,  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m][n]
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if D[i][j] == D[i - 1][j - 1] + int(a[i - 1] != b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif D[i][j] == D[i - 1][j] + 1:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b):
    return align(a, b)[0]
