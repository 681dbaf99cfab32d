"""`python tools/build_wheel.py [--avx2-only] [RECURRENCE...]`: a wheel in `dist/` with compiled code.

By default it has code for every shipped recurrence and for `msa`. That code stays in `build/`, so a build that was
stopped goes on where it was.
"""

from __future__ import annotations

import argparse
import random
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import dpdsl
from dpdsl.api.precompile import Call
from dpdsl.building.wheels import entries_for, write_wheel
from dpdsl.building.workers import Job, jobs_for
from dpdsl.cli.build import show_progress
from dpdsl.runtime import machine
from dpdsl.runtime.library import NEEDS_NUMBA
from dpdsl.runtime.linking import Image
from dpdsl.runtime.objects import ObjectCode
from dpdsl.support import store
from dpdsl.support.shipped import shipped_names

ROOT = Path(__file__).resolve().parent.parent
# A table of scores takes other kernels than a match and a mismatch do.
PROTEIN_PARAMS = {"matrix": "BLOSUM62", "gap_open": -12, "gap_extend": -2, "gap": -8}
# The code finds what it needs by name as it loads: Python's stable functions, and these, all in glibc 2.17.
TAG = "py3-none-manylinux_2_17_x86_64"
IN_THE_TAG = re.compile(
    r"_?Py\w+|mem(chr|cmp|cpy|move|set)|bcmp|clock_gettime|(exp|log)(2|10|1p|m1)?|pow|sqrt|fmod|floor|ceil|ldexp|frexp"
)


def usual_aligners(name: str) -> Iterator[dpdsl.Aligner]:
    yield (aligner := dpdsl.load(name))
    params = {param: value for param, value in PROTEIN_PARAMS.items() if param in aligner.params}
    if "matrix" in params:
        with suppress(dpdsl.InputError):  # it may need a letter that the matrix lacks
            aligner.with_params(**params).score("A", "A", engine="reference")
            yield aligner.with_params(**params)


def multiple_alignments() -> Iterator[Call]:
    chance = random.Random(0)
    for letters, params in (("ACGT", {}), ("ACDEFGHIKLMNPQRSTVWY", {"matrix": "BLOSUM62", "gap": -8})):
        for count, length in ((2, 30), (3, 8), (4, 60), (7, 120), (12, 20), (3, 700)):
            ancestor = chance.choices(letters, k=length)
            family = [
                "".join(
                    "".join(chance.choices(letters, k=chance.randrange(3))) if chance.random() < 0.3 else letter
                    for letter in ancestor
                )
                for _ in range(count)
            ]
            yield from (partial(dpdsl.msa, family, method, **params) for method in ("auto", "center_star", "tree"))


def check_tag(entries: Mapping[str, bytes]) -> None:
    """What auditwheel does for a shared library."""
    code = [store.contents(name, stored) for name, stored in entries.items() if name.endswith(".object")]
    if NEEDS_NUMBA in code:
        sys.exit(f"{code.count(NEEDS_NUMBA)} functions run only through Numba")
    needs = {need for data in code for need in Image(ObjectCode.from_bytes(data or b"").files).needs}
    if unknown := sorted(need for need in needs if not IN_THE_TAG.fullmatch(need)):
        sys.exit(f"the code needs {', '.join(unknown)}, which {TAG} may not have")


def plain_wheel() -> dict[str, bytes]:
    """It is built from the sdist, so a file missing from either shows."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
        with zipfile.ZipFile(*Path(folder).glob("*.whl")) as archive:
            return {name: archive.read(name) for name in archive.namelist()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recurrences", nargs="*", metavar="RECURRENCE")
    parser.add_argument("--avx2-only", action="store_true", help="leave out the code for AVX-512")
    parser.add_argument("--usual-calls", action="store_true", help="only score, align and the batches")
    parser.add_argument("--output", type=Path, default=ROOT / "dist")
    given = parser.parse_args()
    names = given.recurrences or shipped_names()
    if unknown := [name for name in names if name not in shipped_names()]:
        sys.exit(f"not a shipped recurrence: {', '.join(unknown)}")
    if machine.AVX2 not in machine.host_levels():
        sys.exit("building runs the kernels: it needs x86-64 Linux with AVX2")
    files = plain_wheel()
    jobs = jobs_for([aligner for name in names for aligner in usual_aligners(name)], not given.usual_calls)
    jobs[:0] = [Job("msa", multiple_alignments)] * ("sp_msa" in names)
    cache = ROOT / "build" / f"wheel-cache-{store.digest(machine.compiler_versions())[:8]}"
    entries = entries_for(jobs, cache, not given.avx2_only, show_progress)
    check_tag(entries)
    files |= {f"dpdsl/{store.PRECOMPILED}/{name}": data for name, data in entries.items()}
    given.output.mkdir(exist_ok=True)
    path = write_wheel(given.output, f"dpdsl-{dpdsl.__version__}", TAG, files)
    print(f"{path}: {path.stat().st_size / 1e6:.1f} MB, {sum(name.endswith('.object') for name in entries)} functions")


if __name__ == "__main__":
    main()
