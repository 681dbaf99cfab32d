"""Edit distance with a cost for each kind of operation."""


def align(a, b, match=0, replace=1, indel=1):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    D = [[0] * (n + 1) for _ in range(m + 1)]
    for i in range(m + 1):
        D[i][0] = i * indel  # delete
    for j in range(1, n + 1):
        D[0][j] = j * indel  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            D[i][j] = min(
                D[i - 1][j - 1] + (match if a[i - 1] == b[j - 1] else replace),  # pair
                D[i - 1][j] + indel,  # delete
                D[i][j - 1] + indel,  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m][n]
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if D[i][j] == D[i - 1][j - 1] + (match if a[i - 1] == b[j - 1] else replace):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif D[i][j] == D[i - 1][j] + indel:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
