"""Commands from an empty cache, in processor time.

With `BASELINE` set to the Python of another installation of dpdsl, that one takes turns with ours. One row needs the
wheel that `make wheel` leaves in `dist/`.
"""

from __future__ import annotations

import compileall
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from data import Data
from harness import Row, Trial

_STARTS, _QUICK_STARTS = 3, 15
_DIST = Path(__file__).resolve().parents[1] / "dist"
_COMMANDS = {
    "`align` of the mitochondria": ("align affine_global", ["MT-human.fa", "MT-orang.fa"]),
    "`search` of the reads": ("search fitting --both-strands --top 1 -f sam", ["ex1.fa", "ex1.fastq"]),
    "`msa` of the globins": ("msa -p matrix=BLOSUM62 -p gap=-8", ["globins45.fa"]),
}


def _cold_seconds(python: str, arguments: list[str], folder: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        before, environment = resource.getrusage(resource.RUSAGE_CHILDREN), {**os.environ, "DPDSL_CACHE_DIR": cache}
        command = [os.path.abspath(python), *arguments]
        subprocess.run(command, check=True, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _command(command: str, names: list[str], data: Data, folder: str) -> list[str]:
    """Writes its files into the folder."""
    for name in names:
        records = enumerate(data.sequences(name), 1)
        Path(folder, name).write_text("".join(f">s{number}\n{letters}\n" for number, letters in records))
    return ["-m", "dpdsl", *command.split(), *names]


def _measure(work: str, command: str, names: list[str], data: Data) -> Iterator[Row]:
    pythons = [sys.executable, *filter(None, [os.environ.get("BASELINE")])]
    with tempfile.TemporaryDirectory() as folder:
        arguments = _command(command, names, data, folder)
        runs = [[_cold_seconds(each, arguments, folder) for each in pythons] for _ in range(_STARTS)]
    ours, *theirs = map(min, zip(*runs, strict=True))
    yield Row(work, "the baseline", ours, theirs[0], 2) if theirs else Row(work, ours=ours)


def _from_the_wheel(work: str, wheel: Path, data: Data) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)  # Python looks in the current folder first
        compileall.compile_dir(Path(folder, "dpdsl"), quiet=1)
        both = _command(*_COMMANDS["`align` of the mitochondria"], data, folder), ["-c", "import Bio.Align"]
        runs = [[_cold_seconds(sys.executable, arguments, folder) for arguments in both] for _ in range(_QUICK_STARTS)]
    ours, theirs = map(min, zip(*runs, strict=True))
    yield Row(work, "`import Bio.Align`", ours, theirs, 1 / 1.6)


def _building(work: str) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["-m", "dpdsl", "build", "affine_global", "--name", "lab"]
        yield Row(work, ours=_cold_seconds(sys.executable, arguments, folder))


def trials(data: Data) -> Iterator[Trial]:
    for name, (command, files) in _COMMANDS.items():
        work = f"{name}, empty cache, processor time"
        yield Trial(work, partial(_measure, work, command, files, data))
    for wheel in sorted(_DIST.glob("dpdsl-*manylinux*.whl"))[-1:]:
        work = "`align` of the mitochondria from the wheel, empty cache, processor time"
        yield Trial(work, partial(_from_the_wheel, work, wheel, data))
    work = "`dpdsl build` of `affine_global`, processor time"
    yield Trial(work, partial(_building, work))
