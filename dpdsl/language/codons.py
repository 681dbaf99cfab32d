"""NCBI's genetic codes, and the expressions that `translate` and `index` stand for."""

from __future__ import annotations

from dpdsl.language import nodes as n
from dpdsl.language.algebra import folded, total
from dpdsl.language.model import Parameter

_BASES = "TCAG"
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


def amino_acids(code: int) -> list[int]:
    """Code points by codon, as a number in base 5 whose last digit stands for any other letter."""
    codons = (x + y + z for x in _BASES for y in _BASES for z in _BASES)
    known = dict(zip(codons, _STANDARD, strict=True)) | {each[:3]: each[3] for each in CODES[code].split()}
    return [ord(known.get(x + y + z, "X")) for x in f"{_BASES}?" for y in f"{_BASES}?" for z in f"{_BASES}?"]


def codon_param(code: int) -> Parameter:
    extent = n.Loop("", n.ZERO, n.Number(124))
    return Parameter(f"amino_acids#{code}", "array", n.Call("codons", (n.Number(code),)), (extent,))


def _choice(letter: n.Expr, groups: list[str], values: list[int]) -> n.Expr:
    """The value of the first group that has the letter; the last value if none does."""
    result: n.Expr = n.Number(values[-1])
    for group, value in reversed(list(zip(groups, values, strict=False))):
        result = folded(n.Conditional(folded(n.Member(letter, group)), n.Number(value), result))
    return result


def translation(letters: list[n.Expr], code: int) -> n.Expr:
    groups = ["TUtu", "Cc", "Aa", "Gg"]
    digits = (
        _choice(each, groups, [k * size for k in range(5)]) for each, size in zip(letters, (25, 5, 1), strict=True)
    )
    return n.Element(codon_param(code).name, (total(digits),))


def letters_of_index(value: n.Node) -> str | None:
    """The letters, if `value` is what `index` stands for."""
    match value:
        case n.Conditional(n.Member(_, letters, True)):
            return letters
    return None


def place_in(letter: n.Expr, letters: str) -> n.Expr:
    place = _choice(letter, list(letters[:-1]), list(range(1, len(letters) + 1)))
    return n.Conditional(folded(n.Member(letter, letters, True)), place, n.ONE)
