"""The options that ask about more than the best path, which `score`, `align` and `solve` share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.params import solver_of
from dpdsl.cli.progress import bar
from dpdsl.errors import Unsupported

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

ONLY_FOR_THE_BEST = ("variant", "cutoff", "xdrop")


def _parse_temperature(text: str) -> float:
    if not 0 < (number := options.parse_score(text)) < math.inf:
        raise ValueError(f"{text!r} is not a positive number")
    return number


temperature = click.option(
    "--temperature",
    type=_parse_temperature,
    metavar="T",
    help="A path weighs exp(score / T), or exp(-score / T) under min.  [default: 1]",
)
# Gives `sample`, `best`, `temperature` and `seed`, each None unless set.
listing = options.together(
    click.option("--sample", type=click.IntRange(min=1), metavar="N", help="Draw N paths by their weights."),
    click.option("--best", type=click.IntRange(min=1), metavar="K", help="Give the K best paths, best first."),
    temperature,
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Make --sample repeatable."),
)


def require_use(name: str, value: object, users: Mapping[str, object]) -> None:
    """Refuse an option that nothing would heed."""
    if value is not None and not any(users.values()):
        raise click.UsageError(f"{name} goes with {' or '.join(users)}")


def refuse_for_the_best(mode: str, running: Mapping[str, Any]) -> None:
    for name in filter(running.__contains__, ONLY_FOR_THE_BEST):
        raise click.UsageError(f"{mode} cannot be combined with --{name}")


def lister(
    aligner: Aligner, sample: int | None, best: int | None, temperature: float | None, seed: int | None, aligns: bool
) -> Callable[..., Sequence[Any]] | None:
    """What `--sample` or `--best` calls, if one is given. It gives alignments, or else solutions."""
    require_use("--seed", seed, {"--sample": sample})
    if sample and best:
        raise click.UsageError("--sample cannot be combined with --best")
    if not (sample or best):
        return None

    import numpy as np

    from dpdsl.analysis.structure import traceback_obstacle
    from dpdsl.running.options import SUMS, parsed, path_count
    from dpdsl.running.sums import paths
    from dpdsl.running.sums.choosing import own_sum

    # One generator serves all pairs, so that their draws are independent.
    generator = np.random.default_rng(seed)

    def listed(*inputs: Any, **running: Any) -> Sequence[Any]:
        solver, mode = solver_of(aligner), "--sample" if sample else "--best"
        problem, chosen = (
            solver.problem(inputs, bool(solver.recurrence.nests)),
            parsed(running, solver.recurrence, SUMS),
        )
        if aligns and (obstacle := traceback_obstacle(problem.recurrence)) and not own_sum(problem.program):
            raise Unsupported(f"{aligner.name} has no alignments ({obstacle}); try dpdsl solve {mode}")
        chosen = replace(chosen, progress=bar.reporter("filling"))
        if sample:
            return paths.samples(problem, chosen, temperature or 1, path_count(sample), generator, as_steps=not aligns)
        return paths.best(problem, chosen, path_count(best), as_steps=not aligns)

    return listed
