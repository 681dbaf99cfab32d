"""A local alignment of a protein b to DNA a, codon by codon, with frameshifts.

Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the middle
row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite

# By NCBI's table number, for the codons TTT, TTC, TTA, TTG, TCT and so on.
AMINO_ACIDS = {
    1: "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG",
}
# The IUPAC codes that can stand for T, for C, for A and for G.
STANDING_FOR = ["TUYWKBDHN", "CYSMBHVN", "ARWMDHVN", "GRSKBDVN"]
BLOSUM62 = """
   A  R  N  D  C  Q  E  G  H  I  L  K  M  F  P  S  T  W  Y  V  B  Z  X  *
A  4 -1 -2 -2  0 -1 -1  0 -2 -1 -1 -1 -1 -2 -1  1  0 -3 -2  0 -2 -1  0 -4
R -1  5  0 -2 -3  1  0 -2  0 -3 -2  2 -1 -3 -2 -1 -1 -3 -2 -3 -1  0 -1 -4
N -2  0  6  1 -3  0  0  0  1 -3 -3  0 -2 -3 -2  1  0 -4 -2 -3  3  0 -1 -4
D -2 -2  1  6 -3  0  2 -1 -1 -3 -4 -1 -3 -3 -1  0 -1 -4 -3 -3  4  1 -1 -4
C  0 -3 -3 -3  9 -3 -4 -3 -3 -1 -1 -3 -1 -2 -3 -1 -1 -2 -2 -1 -3 -3 -2 -4
Q -1  1  0  0 -3  5  2 -2  0 -3 -2  1  0 -3 -1  0 -1 -2 -1 -2  0  3 -1 -4
E -1  0  0  2 -4  2  5 -2  0 -3 -3  1 -2 -3 -1  0 -1 -3 -2 -2  1  4 -1 -4
G  0 -2  0 -1 -3 -2 -2  6 -2 -4 -4 -2 -3 -3 -2  0 -2 -2 -3 -3 -1 -2 -1 -4
H -2  0  1 -1 -3  0  0 -2  8 -3 -3 -1 -2 -1 -2 -1 -2 -2  2 -3  0  0 -1 -4
I -1 -3 -3 -3 -1 -3 -3 -4 -3  4  2 -3  1  0 -3 -2 -1 -3 -1  3 -3 -3 -1 -4
L -1 -2 -3 -4 -1 -2 -3 -4 -3  2  4 -2  2  0 -3 -2 -1 -2 -1  1 -4 -3 -1 -4
K -1  2  0 -1 -3  1  1 -2 -1 -3 -2  5 -1 -3 -1  0 -1 -3 -2 -2  0  1 -1 -4
M -1 -1 -2 -3 -1  0 -2 -3 -2  1  2 -1  5  0 -2 -1 -1 -1 -1  1 -3 -1 -1 -4
F -2 -3 -3 -3 -2 -3 -3 -3 -1  0  0 -3  0  6 -4 -2 -2  1  3 -1 -3 -3 -1 -4
P -1 -2 -2 -1 -3 -1 -1 -2 -2 -3 -3 -1 -2 -4  7 -1 -1 -4 -3 -2 -2 -1 -2 -4
S  1 -1  1  0 -1  0  0  0 -1 -2 -2  0 -1 -2 -1  4  1 -3 -2 -2  0  0  0 -4
T  0 -1  0 -1 -1 -1 -1 -2 -2 -1 -1 -1 -1 -2 -1  1  5 -2 -2  0 -1 -1  0 -4
W -3 -3 -4 -4 -2 -2 -3 -2 -2 -3 -2 -3 -1  1 -4 -3 -2 11  2 -3 -4 -3 -2 -4
Y -2 -2 -2 -3 -2 -1 -2 -3  2 -1 -1 -2 -1  3 -3 -2 -2  2  7 -1 -3 -2 -1 -4
V  0 -3 -3 -3 -1 -2 -2 -3 -3  3  1 -2  1 -1 -2 -2  0 -3 -1  4 -3 -2 -1 -4
B -2 -1  3  4 -3  0  1 -1  0 -3 -4  0 -3 -3 -2  0 -1 -4 -3 -3  4  1 -1 -4
Z -1  0  0  1 -3  3  4 -2  0 -3 -3  1 -1 -3 -1  0 -1 -3 -2 -2  1  4 -1 -4
X  0 -1 -1 -1 -2 -1 -1 -1 -1 -1 -1 -1 -1 -1 -2  0  0 -2 -1 -1 -1 -1 -1 -4
* -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4 -4  1
"""


def translate(first, second, third, code=1):
    xs, ys, zs = ([k for k in range(4) if base.upper() in STANDING_FOR[k]] for base in (first, second, third))
    meanings = {AMINO_ACIDS[code][16 * x + 4 * y + z] for x in xs for y in ys for z in zs}
    return meanings.pop() if len(meanings) == 1 else "X"


def read_matrix(text):
    header, *lines = (line.split() for line in text.strip().splitlines())
    entries = {line[0]: dict(zip(header, map(int, line[1:]), strict=True)) for line in lines}
    return lambda letter, other: entries[letter.upper()][other.upper()]


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(a, b, matrix=None, gap=-8, frameshift=-15):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or read_matrix(BLOSUM62)

    def forward(start, bottom, right):
        """The best score from `start` (None allows any) to each cell. Only the last 4 rows are kept."""
        top, left = start or (0, 0)
        H = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    H[i][j] = 0
                else:
                    H[i][j] = max(
                        0 if start is None else -inf,
                        H[i - 3][j - 1] + matrix(translate(a[i - 3], a[i - 2], a[i - 1]), b[j - 1])  # codon
                        if i >= 3 and j > 0 else -inf,
                        H[i - 3][j] + gap,  # delete
                        H[i][j - 1] + gap,  # insert
                        H[i - 1][j] + frameshift,  # shift
                        H[i - 2][j] + frameshift,  # shift
                    )
            H.pop(i - 4, None)
            yield i, H

    def source(H, start, i, j):
        """The cell before this one on its best path, or None where that starts."""
        if start is None and H[i][j] == 0:
            return None
        # codon
        elif (
            i >= 3 and j > 0 and H[i][j] == H[i - 3][j - 1] + matrix(translate(a[i - 3], a[i - 2], a[i - 1]), b[j - 1])
        ):
            return i - 3, j - 1
        elif H[i][j] == H[i - 3][j] + gap:  # delete
            return i - 3, j
        elif H[i][j] == H[i][j - 1] + gap:  # insert
            return i, j - 1
        elif H[i][j] == H[i - 1][j] + frameshift:  # shift
            return i - 1, j
        else:  # shift
            return i - 2, j

    def crossing(start, end, middle):
        """The best path's last cell in the rows down to `middle`, or else its first cell."""
        (_, left), (bottom, right) = start or (0, 0), end
        crossed = {}
        for i, H in forward(start, bottom, right):
            for j in range(left, right + 1):
                if i > middle and isfinite(H[i][j]):
                    before = source(H, start, i, j)
                    crossed[i, j] = crossed.get(before, before or (i, j))
            crossed = {cell: cut for cell, cut in crossed.items() if cell[0] > i - 3}
        return crossed[end]

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 3:
            # The pass keeps all of so few rows, so walk back through them.
            H, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(H, start, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom + 2) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end = -inf, None
    for i, H in forward(None, m, n):
        for j in range(n + 1):
            if H[i][j] > best:
                best, end = H[i][j], (i, j)
    start = crossing(None, end, -1)
    cells = path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(a, b, matrix=None, gap=-8, frameshift=-15):
    """The score alone."""
    m, n = len(a), len(b)
    matrix = matrix or read_matrix(BLOSUM62)

    best = -inf
    H = new_table()
    for i in range(m + 1):
        for j in range(n + 1):
            H[i][j] = max(
                0,
                H[i - 3][j - 1] + matrix(translate(a[i - 3], a[i - 2], a[i - 1]), b[j - 1])  # codon
                if i >= 3 and j > 0 else -inf,
                H[i - 3][j] + gap,  # delete
                H[i][j - 1] + gap,  # insert
                H[i - 1][j] + frameshift,  # shift
                H[i - 2][j] + frameshift,  # shift
            )
        H.pop(i - 3, None)
        for j in range(n + 1):
            if H[i][j] > best:
                best = H[i][j]
    return best
