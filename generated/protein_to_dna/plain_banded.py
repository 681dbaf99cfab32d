"""A local alignment of a protein b to DNA a, codon by codon, with frameshifts.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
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


def align(a, b, low, high, matrix=None, gap=-8, frameshift=-15):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or read_matrix(BLOSUM62)

    H = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        H[0, 0] = 0
    for i in range(max(1, -high), min(m, -low) + 1):
        H[i, 0] = max(
            0,
            H[i - 3, 0] + gap if i >= 3 else -inf,  # delete
            H[i - 1, 0] + frameshift,  # shift
            H[i - 2, 0] + frameshift if i >= 2 else -inf,  # shift
        )
    for j in range(max(1, low), min(n, high) + 1):
        H[0, j] = max(
            0,
            H[0, j - 1] + gap,  # insert
        )
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            H[i, j] = max(
                0,
                H[i - 3, j - 1] + matrix(translate(a[i - 3], a[i - 2], a[i - 1]), b[j - 1])  # codon
                if i >= 3 else -inf,
                H[i - 3, j] + gap if i >= 3 else -inf,  # delete
                H[i, j - 1] + gap,  # insert
                H[i - 1, j] + frameshift,  # shift
                H[i - 2, j] + frameshift if i >= 2 else -inf,  # shift
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(H[i, j], i, j) for i in range(m + 1) for j in range(max(0, i + low), min(n, i + high) + 1)]
    best, i, j = max(ends, key=lambda end: end[0], default=(-inf, None, None))
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if H[i, j] == 0:
            break
        # codon
        elif (
            i >= 3 and j > 0 and H[i, j] == H[i - 3, j - 1] + matrix(translate(a[i - 3], a[i - 2], a[i - 1]), b[j - 1])
        ):
            row_a, row_b = a[i - 3 : i] + row_a, b[j - 1] + "-" * 2 + row_b
            i, j = i - 3, j - 1
        elif i >= 3 and H[i, j] == H[i - 3, j] + gap:  # delete
            row_a, row_b = a[i - 3 : i] + row_a, "-" * 3 + row_b
            i = i - 3
        elif j > 0 and H[i, j] == H[i, j - 1] + gap:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
        elif i > 0 and H[i, j] == H[i - 1, j] + frameshift:  # shift
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # shift
            row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
            i = i - 2
    return best, [row_a, row_b]


def score(a, b, low, high, **params):
    return align(a, b, low, high, **params)[0]
