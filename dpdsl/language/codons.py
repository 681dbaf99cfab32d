"""NCBI's genetic codes, and the expressions that `translate` and `index` stand for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product

from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, folded, total
from dpdsl.language.model import Parameter

_BASES = "TCAG"
STANDING_FOR = ("TUYWKBDHN", "CYSMBHVN", "ARWMDHVN", "GRSKBDVN")  # the IUPAC codes that include each of those
_DIGITS: dict[object, int] = {
    letter: sum(1 << base for base, group in enumerate(STANDING_FOR) if letter.upper() in group)
    for letter in "".join(STANDING_FOR) + "".join(STANDING_FOR).lower()
}
_SIZES = (256, 16, 1)
_STANDARD = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
# How each table differs from the standard one. A codon that can be either a stop or an amino acid is the amino acid.
CODES = {
    1: "",
    2: "AGA* AGG* ATAM TGAW",
    3: "ATAM CTTT CTCT CTAT CTGT TGAW",
    4: "TGAW",
    5: "AGAS AGGS ATAM TGAW",
    6: "TAAQ TAGQ",
    9: "AAAN AGAS AGGS TGAW",
    10: "TGAC",
    11: "",
    12: "CTGS",
    13: "AGAG AGGG ATAM TGAW",
    14: "AAAN AGAS AGGS TAAY TGAW",
    15: "TAGQ",
    16: "TAGL",
    21: "TGAW ATAM AGAS AGGS AAAN",
    22: "TCA* TAGL",
    23: "TTA*",
    24: "AGAS AGGK TGAW",
    25: "TGAG",
    26: "CTGA",
    27: "TAAQ TAGQ TGAW",
    28: "TAAQ TAGQ TGAW",
    29: "TAAY TAGY",
    30: "TAAE TAGE",
    31: "TAAE TAGE TGAW",
    32: "TAGW",
    33: "AGAS AGGK TAAY TGAW",
}


def genetic_code(code: int) -> str:
    """The amino acids of the codons TTT, TTC, TTA, TTG, TCT and so on."""
    changes = {each[:3]: each[3] for each in CODES[code].split()}
    return "".join(map(changes.get, map("".join, product(_BASES, repeat=3)), _STANDARD))


@cache
def amino_acids(code: int) -> list[int]:
    """Code points by codon, as a number in base 16. A digit has a bit for each base that its letter can stand for."""
    acids = genetic_code(code)
    bases = [[base for base in range(4) if digit >> base & 1] for digit in range(16)]
    meanings = ({acids[16 * x + 4 * y + z] for x, y, z in product(*codon)} for codon in product(bases, repeat=3))
    return [ord(meaning.pop() if len(meaning) == 1 else "X") for meaning in meanings]


def amino_acid(codon: Sequence[object], code: int) -> str:
    number = sum(size * _DIGITS.get(letter, 0) for letter, size in zip(codon, _SIZES, strict=True))
    return chr(amino_acids(code)[number])


def codon_param(code: int) -> Parameter:
    extent = n.Loop("", n.ZERO, n.Number(16**3 - 1))
    return Parameter(f"amino_acids#{code}", "array", n.Call("codons", (n.Number(code),)), (extent,))


def _choice(letter: n.Expr, groups: list[str], values: list[int]) -> n.Expr:
    """The value of the first group that has the letter; the last value if none does."""
    result: n.Expr = n.Number(values[-1])
    for group, value in reversed(list(zip(groups, values, strict=False))):
        result = folded(n.Conditional(folded(n.Member(letter, group)), n.Number(value), result))
    return result


def translation(letters: list[n.Expr], code: int) -> n.Expr:
    bits = (
        _choice(letter, [group + group.lower()], [size << base, 0])
        for letter, size in zip(letters, _SIZES, strict=True)
        for base, group in enumerate(STANDING_FOR)
    )
    return n.Element(codon_param(code).name, (total(bits),))


def codon_of(value: n.Node) -> tuple[list[n.Expr], int] | None:
    """The three letters and the genetic code, if `value` is what `translate` stands for."""
    if not isinstance(value, n.Element) or not value.array.startswith("amino_acids#"):
        return None
    constant, letters = 0, {}
    for term in addends(value.indices[0]):
        match term:
            case n.Number(int(number)):
                constant += number
            case n.Conditional(n.Member(letter), n.Number(bit)):
                letters[bit] = letter
    spelled = {digit: n.Symbol(str(letter)) for letter, digit in reversed(_DIGITS.items())} | {0: n.Symbol("?")}
    return [letters.get(size, spelled[constant // size % 16]) for size in _SIZES], int(value.array.partition("#")[2])


def letters_of_index(value: n.Node) -> str | None:
    """The letters, if `value` is what `index` stands for, or may be."""
    match value:
        case n.Conditional(n.Member(_, letters, True)):
            return letters
        case n.Conditional(_, then, otherwise):
            return letters_of_index(otherwise) or letters_of_index(then)
        case n.Helper(body=body):
            return letters_of_index(body)
    return None


def place_in(letter: n.Expr, letters: str) -> n.Expr:
    place = _choice(letter, list(letters[:-1]), list(range(1, len(letters) + 1)))
    return n.Conditional(folded(n.Member(letter, letters, True)), place, n.ONE)
