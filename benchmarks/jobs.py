"""Whole jobs, from the input to what the user wanted: error counts, a SAM file, the nearest words, a shape's sites."""

from __future__ import annotations

import random
import tempfile
from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np
from data import Data, mutated, random_sequence, random_words
from dtaidistance.subsequence.dtw import subsequence_alignment
from harness import Row, Trial, best_times, race, warm_up
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extract

import dpdsl
from dpdsl.cli import main

_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def _sentences() -> tuple[list[list[str]], list[list[str]]]:
    """As `split` gives them, so that equal words are distinct objects. A fifth of the words are edited."""
    rng, vocabulary = random.Random("sentences"), random_words("vocabulary", 2000)
    said = [rng.choices(vocabulary, k=rng.randint(5, 30)) for _ in range(5000)]
    heard = [
        [word if rng.random() > 0.1 else rng.choice(vocabulary) for word in words if rng.random() > 0.1]
        for words in said
    ]
    return [" ".join(words).split() for words in said], [" ".join(words).split() for words in heard]


def _error_counts(work: str) -> Iterator[Row]:
    said, heard = _sentences()
    align = partial(dpdsl.load("edit_distance").align_pairs, said, heard, threads=1)

    def their_counts() -> list[tuple[int, int, int]]:
        tags = ([tag for tag, _, _ in Levenshtein.editops(a, b).as_list()] for a, b in zip(said, heard, strict=True))
        return [(each.count("replace"), each.count("insert"), each.count("delete")) for each in tags]

    calls = {
        "ours": lambda: [each.counts for each in align()],
        "counted": their_counts,
        "editops": lambda: list(map(Levenshtein.editops, said, heard)),
    }
    # Among equally short scripts, each library has its own choice.
    if [sum(each[1:]) for each in warm_up(calls["ours"])] != list(map(sum, their_counts())):
        raise AssertionError(f"{work}: RapidFuzz counts other numbers of errors")
    times = best_times(calls)
    yield Row(work, "RapidFuzz editops, counted", times["ours"], times["counted"], 1.0)
    yield Row(work, "RapidFuzz editops, not counted", times["ours"], times["editops"], 1.0)


def _attributes(work: str) -> Iterator[Row]:
    align = partial(dpdsl.load("edit_distance").align_pairs, *_sentences(), threads=1)
    alignments = warm_up(align)
    for name in ("transcript", "identity", "rows", "path", "labels"):
        calls = {"read": lambda name=name: list(map(attrgetter(name), alignments)), "align": align}
        warm_up(calls["read"])
        times = best_times(calls)
        yield Row(f"{work}, `.{name}`", "aligning them", times["read"], times["align"], 1.0)


def _amplicons(divergence: float, work: str) -> Iterator[Row]:
    aligner, amplicon, rng = dpdsl.load("affine_local"), random_sequence("amplicon", 220), random.Random("strands")
    with tempfile.TemporaryDirectory() as name:
        reference, fastq, sam = (Path(name, each) for each in ("amplicon.fa", "reads.fq", "reads.sam"))
        reads = [mutated(number, amplicon, divergence) for number in range(20_000)]
        reads = [read if rng.random() < 0.5 else read.translate(_COMPLEMENT)[::-1] for read in reads]
        reference.write_text(f">amplicon\n{amplicon}\n")
        fastq.write_text("".join(f"@read{k}\n{read}\n+\n{'5' * len(read)}\n" for k, read in enumerate(reads)))
        command = ["search", "affine_local", reference, fastq, "--both-strands", "--threads=1", "-o", sam]

        def library() -> list[str]:
            forward = [record.sequence for record in dpdsl.read(fastq)]
            turned = [read.translate(_COMPLEMENT)[::-1] for read in forward]
            scores = aligner.score_pairs(amplicon, forward + turned, threads=1).reshape(2, -1)
            chosen = [pair[best] for *pair, best in zip(forward, turned, scores.argmax(axis=0).tolist(), strict=True)]
            return [each.cigar for each in aligner.align_pairs(amplicon, chosen, threads=1)]

        calls = {"command": partial(main, list(map(str, command)), standalone_mode=False), "library": library}
        cigars = [warm_up(call) for call in calls.values()][1]
        lines = [line.split("\t") for line in sam.read_text().splitlines() if not line.startswith("@")]
        if not all(cigar in line[5] and "MD:Z:" in line[13] for cigar, line in zip(cigars, lines, strict=True)):
            raise AssertionError(f"{work}: the command and the library differ")
        times = best_times(calls)
    yield Row(work, "our library, which writes nothing", times["command"], times["library"], 1 / 1.2)


def _nearest_words(is_batch: bool) -> Trial:
    words, aligner = random_words("dictionary", 30_000), dpdsl.load("edit_distance")
    queries = [mutated(word, word, 0.2, "abcdefghijklmnopqrstuvwxyz") for word in words[::1500]]
    targets = dpdsl.Batch(words) if is_batch else words

    def ours() -> list[list[tuple[int, float]]]:
        return [[(hit.index, hit.score) for hit in aligner.search(targets, each, top=5, threads=1)] for each in queries]

    def theirs() -> list[list[tuple[int, float]]]:
        found = (extract(each, words, scorer=Levenshtein.distance, limit=5) for each in queries)
        return [[(index, score) for _, score, index in hits] for hits in found]

    work = f"`edit_distance`, `search`, 20 times the 5 nearest of 30,000 words in a {'`Batch`' if is_batch else 'list'}"
    return race(work, ours, {"RapidFuzz extract": theirs}, 2.0)


def _shapes(length: int) -> Trial:
    """dtaidistance squares the differences, so the two agree on where the copies are, and not on their scores."""
    rng, aligner = np.random.default_rng(length), dpdsl.load("dtw_subsequence")
    series, shape = rng.normal(size=20_000), 4 * np.sin(np.linspace(1, 8, length))
    for start in rng.choice(range(200, 19_500, 1000), 5, replace=False):
        series[start : start + length] = shape + rng.normal(size=length) / 10

    def ours() -> list[int]:
        return sorted(hit.spans[0][0] // 1000 for hit in aligner.hits(series, shape, count=5, disjoint=True))

    def theirs() -> list[int]:
        matches = subsequence_alignment(shape, series, penalty=0, use_c=True).kbest_matches(k=5)
        return sorted(int(each.segment[0]) // 1000 for each in matches)

    work = f"`dtw_subsequence`, the best 5 disjoint `hits` of {length} points in 20,000"
    return race(work, ours, {"dtaidistance kbest_matches": theirs}, 2.0)


def trials(data: Data) -> Iterator[Trial]:
    reads = "`dpdsl search`, FASTQ to SAM, 20,000 reads of 220 letters on both strands"
    for work, measure in (
        ("`edit_distance`, `counts` of 5,000 pairs of sentences", _error_counts),
        ("Reading 5,000 alignments of sentences", _attributes),
        (f"{reads}, 2% apart", partial(_amplicons, 0.02)),
        (f"{reads}, 0.3% apart, so half are copies", partial(_amplicons, 0.003)),
    ):
        yield Trial(work, partial(measure, work))
    yield from map(_nearest_words, (False, True))
    yield from map(_shapes, (20, 100))
