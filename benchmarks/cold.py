"""Three commands from an empty cache, in processor time.

With `BASELINE` set to the Python of another installation of dpdsl, that one takes turns with ours.
"""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from data import Data
from harness import Row, Trial

_STARTS = 3
_COMMANDS = {
    "`align` of the mitochondria": ("align affine_global", ["MT-human.fa", "MT-orang.fa"]),
    "`search` of the reads": ("search fitting --both-strands --top 1 -f sam", ["ex1.fa", "ex1.fastq"]),
    "`msa` of the globins": ("msa -p matrix=BLOSUM62 -p gap=-8", ["globins45.fa"]),
}


def _cold_seconds(python: str, arguments: list[str], folder: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        before, environment = resource.getrusage(resource.RUSAGE_CHILDREN), {**os.environ, "DPDSL_CACHE_DIR": cache}
        command = [os.path.abspath(python), "-m", "dpdsl", *arguments]
        subprocess.run(command, check=True, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _measure(work: str, command: str, names: list[str], data: Data) -> Iterator[Row]:
    pythons = [sys.executable, *filter(None, [os.environ.get("BASELINE")])]
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            records = enumerate(data.sequences(name), 1)
            Path(folder, name).write_text("".join(f">s{number}\n{letters}\n" for number, letters in records))
        runs = [[_cold_seconds(each, [*command.split(), *names], folder) for each in pythons] for _ in range(_STARTS)]
    ours, *theirs = map(min, zip(*runs, strict=True))
    yield Row(work, "the baseline", ours, theirs[0], 2) if theirs else Row(work, ours=ours)


def trials(data: Data) -> Iterator[Trial]:
    for name, (command, files) in _COMMANDS.items():
        work = f"{name}, empty cache, processor time"
        yield Trial(work, partial(_measure, work, command, files, data))
