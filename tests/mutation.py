"""Feeds mutated files to the .dp parser and the readers, under caps on time and memory.

Only dpdsl's own errors may come out. Usage: python tests/mutation.py COUNT SEED [KIND...]
A file that finds a fault is kept, and its path is printed.
"""

import bz2
import gzip
import lzma
import os
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space

import numpy as np

import dpdsl
from dpdsl.formats.profiles import RowReader
from dpdsl.formats.series import read_array, read_series
from dpdsl.multiple.trees import edges_of
from dpdsl.support.decoding import read_text
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.values.columns import Columns
from dpdsl.values.matrices import load_matrix

CPU_SECONDS, MEMORY_BYTES = 10, 2 << 30
SEQUENCES = [
    "Title\n>one the first\n  1 ACGTAC gt-n 10\n;note\n>\nMK*\n",
    "@r1 x\nAC\nGT\n+r1 x\n@I\n+I\n@r2\nA\n+\n>\n",
    "LOCUS       X1  12 bp    DNA\nDEFINITION  A test.\nORIGIN\n        1 acgtacgtac gt\n//\n",
    "ID   X1; SV 1; linear; DNA; 4 BP.\nDE   A test\nSQ   Sequence 4 BP;\n     acgt    4\n//\n",
    "CLUSTAL W (1.83) multiple sequence alignment\n\nx  AC-T 3\ny  ACGT 4\n   ** *\n\nx  G\ny  -\n",
    "ACGTACGTAC GTACGT\nACGT\n",
]
NUMBERS = [
    "Run 2\nday,north,south\n,(mV),(mV)\n2024-01-01,1,1.5\n2024-01-02,-2,3e2\nTotal,1,2\n",
    ',0,1\n0,"1,200.5",6\n1,7,8\n',
    '"x";"y"\n1,5;4\n1.200,5;5 # note\n',
    "1 0.5 0.7 0.9\n2 0.1 0.2 NaN\n",
    ">x\n1 2\n3\n>y\n4\n",
    "x\t1\t2\ny\t3\t4\n",
    "month sales\nJan 5\nFeb 7\n",
    "2020 Jan 5\n2020 Feb 7\n",
    "@attribute series_name string\n@attribute start date\n@horizon 1\n@data\nT1:2020-01-01 00-00-00:1,2\n",
    "@problemName p\n@equalLength true\n@seriesLength 2\n@classLabel true a\n@data\n(0,1),(1,2):a\n3,4:a\n",
    "@relation r\n@attribute 'a 1' real\n@attribute a2 real\n@attribute class {x}\n@data\n1,?,x\n{0 1,2 x}\n",
    "@relation r\n@attribute a relational\n@attribute t real\n@end a\n@data\n'1,2\\n3,4'\n",
    "@relation r\n@attribute a real\n@attribute day date\n@data\n1,2020-01-01\n2,2020-01-02\n",
]
ACIDS = "ARNDCQEGHILKMFPSTWYV"
PROFILES = [
    ">MA1.1 x\nA [ 3 0 1 ]\nC [ 0 3 1 ]\nG [ 1 1 1 ]\nT [ 0 0 1 ]\n>y\n1 2\n3 4\n0 0\n2 0\n",
    "pos,T,G,C,A\n1,-3,-2,-1,2.5\n2,-2,-1,2,-3\nTotal,1,1,1,1\n",
    "# A C G T N\n1 A 1 0 0 0 0\n2 C 0 1 0 0 0\n",
    f"Last\n {' '.join(ACIDS * 2)}\n1 M{' -1' * 20}{' 5' * 20} 0.4 0.1\n2 K{' 2' * 40} 0.1 0.0\n\n K Lambda\n",
    "MEME version 4\nALPHABET= ACGT\nBackground letter frequencies\nA .3 C .2 G .2 T .3\nMOTIF x\n"
    "letter-probability matrix: w= 2 nsites= 4\n1 0 0 0\n.5 .5 0 0\n",
    "AC x\nP0 A C G T\n01 1 2 0 0 C\n02 0 0 3 0 G\nXX\n//\nDE y\n0 1 1 1 1\n//\n",
    "Motif x\nA C G T\n1 -inf 0 0\nMotif y\nA C G T\n1 2 0 0\n",
    *NUMBERS[:3],
    *NUMBERS[-3:],
]
MATRICES = ["# note\n   A    C  -\nA  2 -1.5 -3\nC -1    2 -2\n- -3   -2  0\n", ";A;C\nA;1,5;0\nC;0;1\n"]
TREES = ["((a:0.1,'b':2e-1)x[note]:1,\n(c,d));", "((c,d)b)a;", "a b, b c\nb d"]
RECURRENCES = [shipped_text(name) for name in shipped_names()]
ODD_PIECES = [
    *"\0\r\n\t \"'#,;:|()[]{}<>@+-*/^%=!.\\_0é²٣ß\xa0\u2028\ufeff\x1b\x85",
    *["0", "1", "-1", "1000", "1e308", "1e-320", "1e999", "9" * 19, "9" * 5000, "inf", "nan", "0.1", "..", "**"],
]
WORDS = [
    (rb"\b[a-z]\b", b""),
    (rb"\b[A-Z]\b", b""),
    (rb"\b[a-z_]{2,}\b", b""),
    (rb"\b\d+\b", b"0 1 2 -1 999 0.5 1e308 1e-320 inf -inf 9223372036854775807 (1/0) m i (i*j) 2**999"),
    (rb"(?<= )[-+*/](?= )", b"+ - * / // % ** and"),
    (rb"[<>=!]=|[<>]", b"== != < <= > >="),
    (rb"\bm(?:ax|in)\b", b"max min sum"),
]
TOKEN = re.compile(rb"\w+|\s+|.", re.DOTALL)


def check_recurrence(path):
    aligner = dpdsl.load(path)
    for variant in ("full", "banded", "linear"):
        try:
            compile(aligner.source(variant, "scalar"), "generated", "exec")
        except dpdsl.Unsupported:
            continue
    for sequences in (["GAT", "GT"], [[1.0, 2.0], [2.0]]):
        try:
            return aligner.align(*sequences, engine="reference")
        except dpdsl.InputError:
            continue


def check_tree(path):
    family = SimpleNamespace(names=list("abcd"), size=4, pair_scores=np.ones((4, 4)))
    edges_of(read_text(path, 1 << 20, "tree file"), family)


KINDS = {
    "recurrence": (RECURRENCES, check_recurrence),
    "sequences": (SEQUENCES, lambda path: list(dpdsl.read(path))),
    "series": (NUMBERS, lambda path: (list(read_series(path)), list(read_series(path, row_labels=True)))),
    "array": (NUMBERS, read_array),
    "profile": (PROFILES, lambda path: list(RowReader(Columns(("ACGT", ACIDS), False)).read(path))),
    "channels": (PROFILES, lambda path: list(RowReader(Columns()).read(path))),
    "matrix": (MATRICES, load_matrix),
    "tree": (TREES, check_tree),
}


def mutated(data, donor, generator):
    """One edit of some bytes, tokens or lines."""
    split = generator.choice([TOKEN.findall, TOKEN.findall, lambda text: text.splitlines(keepends=True)])
    parts, donated = split(data) or [b""], split(donor)
    start = generator.randrange(len(parts))
    end = start + generator.choice([0, 1, 1, 1, 2, 5])
    alike = [part for part in donated if part[:1].isalnum() == parts[start][:1].isalnum()] or donated
    piece = b"".join(parts[start:end])
    parts[start:end] = generator.choice(
        [
            [],
            [generator.choice(alike)],
            [generator.choice(alike)],
            [generator.choice(ODD_PIECES).encode()],
            [generator.randbytes(generator.randint(1, 3))],
            [piece * min(generator.choice([2, 2, 3, 150, 30_000]), 200_000 // (len(piece) + 1) + 1)],
        ]
    )
    return b"".join(parts[: end if generator.random() < 0.03 else None])


def reworded(data, generator):
    """One name, number or operator for another, which mostly gets past the parser."""
    pattern, others = generator.choice(WORDS)
    found = list(re.finditer(pattern, data))
    if not found:
        return data
    start, end = generator.choice(found).span()
    return data[:start] + generator.choice(others.split() or [each[0] for each in found]) + data[end:]


def sample(kind, generator):
    texts = [
        re.sub(r"#.*", "", text) if kind == "recurrence" else text for text in generator.choices(KINDS[kind][0], k=2)
    ]
    data, donor = (text.encode() for text in texts)
    for _ in range(generator.choice([1, 1, 1, 2, 3, 8])):
        if generator.random() < (0.7 if kind == "recurrence" else 0.2):
            data = reworded(data, generator)
        else:
            data = mutated(data, generator.choice([donor, texts[0].encode()]), generator)
    if generator.random() < 0.15 and kind != "recurrence":
        pack = generator.choice(
            [gzip.compress, bz2.compress, lzma.compress, lambda data: data.decode("latin-1").encode("utf-16")]
        )
        data = pack(data)
        data = generator.choice([data, mutated(data * 2, data, generator)])
    return data


class OutOfTime(BaseException):
    """Not an `Exception`, so that no handler in the package can take it for bad input."""


def outcome(check, path):
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        check(path)
    except dpdsl.Error:
        return "refused"
    except (Exception, OutOfTime) as error:
        place = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name != "interrupt"][-1]
        return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def interrupt(*_):
    raise OutOfTime


def main(count, seed, kinds):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, interrupt)
    warnings.simplefilter("ignore", UserWarning)
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DPDSL_CACHE_DIR"], path = folder, Path(folder, "mutated")
        for kind in kinds:
            outcomes = Counter()
            for number in range(count):
                path.write_bytes(sample(kind, random.Random(f"{kind} {seed} {number}")))
                outcomes[result := outcome(KINDS[kind][1], path)] += 1
                if result not in ("read", "refused") and outcomes[result] == 1:
                    kept = path.rename(Path(tempfile.gettempdir(), f"dpdsl-{kind}-{seed}-{number}"))
                    print(f"{result}: {kept}", flush=True)
            others = count - outcomes["read"] - outcomes["refused"]
            print(f"{kind}: {outcomes['read']} read, {outcomes['refused']} refused, {others} faults", flush=True)
            faults += others
    return faults > 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2], sys.argv[3:] or KINDS))
