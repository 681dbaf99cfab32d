"""Time a textbook's wording and the shipped file on two mitochondria: `mitochondria.py [DATA]`."""

import random
import sys
import time
from pathlib import Path

import dpdsl


def genomes(folder: Path) -> tuple[str, list[str]]:
    found = [next(folder.rglob(f"MT-{name}.fa"), None) for name in ("human", "orang")]
    if all(found):
        return "The human and the orangutan mitochondrion", [next(iter(dpdsl.read(k))).sequence.upper() for k in found]
    rng = random.Random(1)
    first = rng.choices("ACGT", k=16_500)
    second = (
        letter if rng.random() > 0.15 else "".join(rng.choices("ACGT", k=rng.choice((0, 1, 1, 2)))) for letter in first
    )
    return f"No MT-human.fa and MT-orang.fa under {folder}, so two simulated genomes", ["".join(first), "".join(second)]


def seconds(aligner: dpdsl.Aligner, a: str, b: str) -> float:
    started = time.perf_counter()
    aligner.align(a, b)
    return time.perf_counter() - started


def main() -> None:
    title, (a, b) = genomes(Path(sys.argv[1] if sys.argv[1:] else "data"))
    print(f"{title}, {len(a):,} and {len(b):,} letters. The first run compiles.")
    for name in (Path(__file__).with_name("gotoh.dp"), "affine_global"):
        aligner = dpdsl.load(name)
        score, plan = aligner.align(a, b).score, aligner.plan(a, b)
        best = min(seconds(aligner, a, b) for _ in range(5))
        print(
            f"{aligner.name:14} score {score}  {1000 * best:6.1f} ms  {plan.engine} engine, {plan.lane_bits}-bit lanes"
        )


if __name__ == "__main__":
    main()
