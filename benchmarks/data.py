"""The benchmark's sequences: public files from a folder, or seeded stand-ins of about the same size and similarity."""

from __future__ import annotations

import random
import string
from collections.abc import Callable
from pathlib import Path

import dpdsl

DNA, PROTEIN = "ACGT", "ACDEFGHIKLMNPQRSTVWY"


def random_sequence(seed: object, length: int, alphabet: str = DNA) -> str:
    return "".join(random.Random(str(seed)).choices(alphabet, k=length))


def mutated(seed: object, sequence: str, rate: float, alphabet: str = DNA, indel_share: float = 2 / 3) -> str:
    """A copy in which each letter is edited with probability `rate`."""
    rng, letters = random.Random(f"mutated {seed}"), []
    for letter in sequence:
        if rng.random() >= rate:
            letters.append(letter)
        elif rng.random() >= indel_share:
            letters.append(rng.choice(alphabet.replace(letter, "")))
        elif rng.random() < 0.5:
            letters += [letter, rng.choice(alphabet)]
    return "".join(letters)


def random_words(seed: object, count: int) -> list[str]:
    rng = random.Random(str(seed))
    return ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 12))) for _ in range(count)]


def _proteome() -> list[str]:
    rng = random.Random(1)
    return [random_sequence(number, int(rng.lognormvariate(5.55, 0.6)), PROTEIN) for number in range(4352)]


def _reads() -> list[str]:
    reference = random_sequence("reference", 3160)
    return [mutated(number, reference[number % 3125 :][:35], 0.01) for number in range(3270)]


_STAND_INS: dict[str, Callable[[], list[str]]] = {
    "MT-human.fa": lambda: [random_sequence("MT", 16_569)],
    "MT-orang.fa": lambda: [mutated(1, random_sequence("MT", 16_569), 0.14, indel_share=0.03)],
    "phage.fasta": lambda: [random_sequence("phage", 94_481)],
    "phage_90.fasta": lambda: [mutated(2, random_sequence("phage", 94_481), 0.1)],
    "phage_99.fasta": lambda: [mutated(3, random_sequence("phage", 94_481), 0.01)],
    "megabase.fasta": lambda: [random_sequence("megabase", 1_000_000)],
    "megabase_97.fasta": lambda: [mutated(4, random_sequence("megabase", 1_000_000), 0.03)],
    "P18080.fasta": lambda: [random_sequence("query", 513, PROTEIN)],
    "ecoli.fasta": _proteome,
    "ex1.fa": lambda: [random_sequence("reference", 3160)[start : start + 1580] for start in (0, 1580)],
    "ex1.fastq": _reads,
    "globins45.fa": lambda: [mutated(k, random_sequence("globin", 148, PROTEIN), 0.3, PROTEIN, 0.1) for k in range(45)],
}


class Data:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder

    def sequences(self, name: str) -> list[str]:
        """The records, in upper case, of the file with this name anywhere under the folder."""
        if self.folder is None:
            return _STAND_INS[name]()
        path = next(self.folder.rglob(name), None)
        if path is None:
            raise SystemExit(f"{self.folder} has no {name}")
        return [record.sequence.upper() for record in dpdsl.read(path)]

    def sequence(self, name: str) -> str:
        return self.sequences(name)[0]
