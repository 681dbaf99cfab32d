"""`python wheel_calls.py [--random] [RECURRENCE...]`: call each method with each option, on new inputs.

It names each call that had to compile, and fails if Numba was imported. With `--random` the sizes are drawn, from
`$SEED`, and it fails if well over one call in a hundred compiles. Imported, it names on exit what a process compiled
for shipped recurrences, in the file `$COMPILED_LOG`.
"""

import atexit
import math
import os
import random
import sys
import warnings
from contextlib import suppress

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.api.samples import kinds_of_samples
from dpdsl.kernels.module import Module
from dpdsl.running import warmup
from dpdsl.runtime import deferred, library
from dpdsl.support import store
from dpdsl.support.shipped import shipped_names, shipped_text

VARIANTS = ("full", "banded", "linear", "blocks", "wavefront")
PROTEIN = {"matrix": "BLOSUM62", "gap_open": -11, "gap_extend": -1, "gap": -4}


IS_RANDOM = "--random" in sys.argv


def calls(aligner, samples, chance):
    recurrence = solver_of(aligner).recurrence
    is_quick = samples.rank == 2 and not any(case.loops for case in recurrence.cases)

    def drawn(most):
        if not IS_RANDOM:
            return (most // 3 if is_quick else 20,) * 2, 0.1
        m, n = (round(math.exp(chance.uniform(1, math.log(most if is_quick else min(most, 60))))) for _ in range(2))
        return (m, chance.choice([m, n])), chance.choice([0.02, 0.1, 0.3, 1])

    for most in (100, 1000, 6000):
        for method in ("score", "align") * (3 if IS_RANDOM else 1):
            yield method, drawn(most), {}
    for method in ("score", "align"):
        limits = ({"band": 20}, {"xdrop": 30}, {"cutoff": 10}, {"max_memory": 1 << 20}, {"progress": lambda *_: None})
        for options in (*limits, *({"variant": name} for name in VARIANTS), {"engine": "scalar"}, {"engine": "vector"}):
            yield method, drawn(1500), options
    for method in ("count", "alignments", "tables", "solve", "total", "posterior", "sample", "best", "plan", "explain"):
        yield method, drawn(80), {}
    yield from (("gradient", drawn(80), {"temperature": temperature}) for temperature in (None, 1))
    if not recurrence.grids:
        yield "hits", drawn(80), {"count": 3}
    if samples.rank == 2:
        yield from ((method, drawn(80), {"temperature": 1}) for method in ("gradient_pairs", "posterior_pairs"))
    for method in ("score_pairs", "align_pairs", "score_matrix", "total_pairs", "total_matrix"):
        for options in ({}, *([{"band": 20}, {"cutoff": 10}, {"xdrop": 30}] if "total" not in method else [])):
            if samples.rank == 2 and not (recurrence.grids and method.endswith("_matrix")):
                yield method, drawn(300), options


def sweep(aligner, chance):
    """Yields each call, once it is made."""
    for samples in kinds_of_samples(solver_of(aligner)):
        for method, (size, share), options in calls(aligner, samples, chance):
            inputs = samples.of_size(size, share)
            if method.endswith(("_pairs", "_matrix")):
                count = chance.choice([3, 20, 100] if method.endswith("_pairs") else [3, 12])
                inputs = zip(*(samples.by_axis(samples.of_size(size, share)) for _ in range(count)), strict=True)
            with suppress(dpdsl.Error):
                getattr(aligner, method)(*inputs, **options)
            yield f"{aligner!r}.{method}, sizes {size}, {share:.0%} changed, {options}"
        small = samples.of_size((14, 6), 0.3)
        with suppress(dpdsl.NoAlignment):
            assert math.isclose(aligner.score(*small), aligner.score(*small, engine="reference"), rel_tol=1e-9)


def aligners(names):
    for name in names:
        yield (aligner := dpdsl.load(name))
        params = {param: value for param, value in PROTEIN.items() if param in aligner.params}
        if "matrix" in params:
            with suppress(dpdsl.InputError):
                aligner.with_params(**params).score("A", "A", engine="reference")
                yield aligner.with_params(**params)


def main(names):
    warnings.simplefilter("ignore")
    made, count, failures, chance = [], 0, 0, random.Random(os.environ.get("SEED", "1"))
    store.making = lambda name, make: made.append(name) or make()
    for aligner in aligners(names):
        warmup.experience_of(solver_of(aligner).recurrence.text).calls = 100  # so that nothing is interpreted
        for call in sweep(aligner, chance):
            if any(name.endswith(".object") for name in made):
                failures += 1
                print("compiled for", call, flush=True)
            count += 1
            made.clear()
    print(f"{count} calls, {failures} compiled; Numba was {'' if 'numba' in sys.modules else 'never '}imported")
    return failures > 3 + count / 100 if IS_RANDOM else "numba" in sys.modules


def watch(log):
    users_own, load = set(), Module.load

    def noted(module):
        if module.recurrence.text not in map(shipped_text, shipped_names()):
            users_own.add(load(module))
        return load(module)

    def write():
        found = library.LIBRARIES.items()
        lines = [
            key[:200] for key, used in found if used not in users_own and "module" in vars(used).get("_remembered", ())
        ]
        with open(log, "a") as file:
            file.writelines(f"{line!r}\n" for line in lines + ["msa"] * bool(deferred._compiled.cache_info().currsize))

    Module.load = noted
    atexit.register(write)


if __name__ == "__main__":
    sys.exit(main([word for word in sys.argv[1:] if word.isidentifier()] or shipped_names()))
elif "COMPILED_LOG" in os.environ:
    watch(os.environ["COMPILED_LOG"])
