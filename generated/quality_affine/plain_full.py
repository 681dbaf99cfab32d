"""Global alignment with affine gaps, where a mismatch at a doubtful base of the read costs less."""

from math import inf, isfinite


def align(a, b, q, match=2, doubtful=-2, mismatch=-6, gap_open=-7, gap_extend=-2):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    if isinstance(q, str):
        q = [ord(letter) - 33 for letter in q]  # FASTQ

    def pair(i, j):
        return match if a[i - 1] == b[j - 1] else doubtful - (doubtful - mismatch) * min(q[j - 1], 40) // 40

    M = [[-inf] * (n + 1) for _ in range(m + 1)]
    X = [[-inf] * (n + 1) for _ in range(m + 1)]
    Y = [[-inf] * (n + 1) for _ in range(m + 1)]
    M[0][0] = 0
    for i in range(1, m + 1):
        X[i][0] = max(M[i - 1][0] + gap_open, X[i - 1][0] + gap_extend)  # delete
    for j in range(1, n + 1):
        Y[0][j] = max(M[0][j - 1] + gap_open, Y[0][j - 1] + gap_extend)  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            M[i][j] = pair(i, j) + max(M[i - 1][j - 1], X[i - 1][j - 1], Y[i - 1][j - 1])  # pair
            X[i][j] = max(M[i - 1][j] + gap_open, X[i - 1][j] + gap_extend, Y[i - 1][j] + gap_open)  # delete
            Y[i][j] = max(M[i][j - 1] + gap_open, X[i][j - 1] + gap_open, Y[i][j - 1] + gap_extend)  # insert

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(M[m][n], "M"), (X[m][n], "X"), (Y[m][n], "Y")]
    best, table = max(ends, key=lambda end: end[0])
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M[i][j] == M[i - 1][j - 1] + pair(i, j):
                table = "M"
            elif M[i][j] == X[i - 1][j - 1] + pair(i, j):
                table = "X"
            else:
                table = "Y"
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif table == "X":  # delete
            if X[i][j] == M[i - 1][j] + gap_open:
                table = "M"
            elif X[i][j] == X[i - 1][j] + gap_extend:
                table = "X"
            else:
                table = "Y"
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            if Y[i][j] == M[i][j - 1] + gap_open:
                table = "M"
            elif Y[i][j] == X[i][j - 1] + gap_open:
                table = "X"
            else:
                table = "Y"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    return best, [row_a, row_b]


def score(a, b, q, **params):
    return align(a, b, q, **params)[0]
