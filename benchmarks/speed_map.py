"""The speed map: workloads drawn at random, each against the fastest peer that gives the same answers."""

from __future__ import annotations

import cProfile
from pathlib import Path
from statistics import geometric_mean

import click
from contest import contest
from harness import Row, amount, best_times, warm_up
from workloads import KINDS, Workload, draw

_WORST = 5


def _described(number: int, workload: Workload) -> str:
    divergence = f"{workload.divergence:.2%}" if workload.kind.related else "-"
    trimmed = f"{workload.trimmed:.1%}" if workload.trimmed else "-"
    return (
        f"{number:>3} {workload.kind.name:<17} {workload.length:>7,} {divergence:>7} {trimmed:>7} "
        f"{workload.call:<5} {'batch' if workload.batch else 'loop':<5} {workload.pair_count:>5}"
    )


def _line(row: Row) -> str:
    note = f"  ({row.note})" if row.note else ""
    return f"{row.work} {amount(row.ours):>9}  {row.peer:<36} {amount(row.theirs):>9} {row.ratio:>7.3g}x{note}"


def _profile(workload: Workload) -> None:
    ours = workload.ours()
    warm_up(ours)
    with cProfile.Profile() as profile:
        best_times({"": ours})
    profile.print_stats("tottime")


@click.command()
@click.option("--seed", default=1, show_default=True, help="Which workloads are drawn.")
@click.option("--count", default=60, show_default=True, type=click.IntRange(1), help="How many are drawn.")
@click.option(
    "--kind", "kinds", multiple=True, type=click.Choice([kind.name for kind in KINDS]), help="Only this kind."
)
@click.option("--number", "-n", "numbers", multiple=True, type=click.IntRange(1), help="Only this workload.")
@click.option("--list", "listing", is_flag=True, help="Print the workloads, and run nothing.")
@click.option("--profile", is_flag=True, help="Profile dpdsl's calls, and run no peer.")
@click.option("--chart", type=click.Path(dir_okay=False, path_type=Path), help="Also draw the map to this image.")
def main(
    seed: int,
    count: int,
    kinds: tuple[str, ...],
    numbers: tuple[int, ...],
    listing: bool,
    profile: bool,
    chart: Path | None,
) -> None:
    """Time dpdsl against the fastest peer on random workloads. Times are for one pair; dpdsl wins above 1x."""
    drawn = {number: draw(seed, number) for number in numbers or range(1, count + 1)}
    chosen = {number: each for number, each in drawn.items() if not kinds or each.kind.name in kinds}
    if not chosen:
        raise click.UsageError("None of the workloads drawn is of that kind.")
    figures = "" if listing or profile else f" {'dpdsl':>9}  {'peer':<36} {'its time':>9} {'ratio':>8}"
    print(f"  n {'kind':<17}  length   apart trimmed call  as    pairs{figures}")
    rows = {}
    for number in chosen:
        workload = draw(seed, number)  # a copy, so that its sequences are freed after its turn
        work = _described(number, workload)
        if listing or profile:
            print(work, flush=True)
            if profile:
                _profile(workload)
        else:
            rows[number] = contest(work, workload)
            print(_line(rows[number]), flush=True)
    if not rows:
        return

    ratios = {number: row.ratio for number, row in rows.items()}
    worst = sorted(ratios, key=ratios.__getitem__)[:_WORST]
    won = sum(ratio > 1 for ratio in ratios.values())
    summary = f"Seed {seed}: geometric mean {geometric_mean(ratios.values()):.3g}x, {won} of {len(rows)} won"
    print(f"\n{summary}. The worst:", *(_line(rows[number]) for number in worst), sep="\n")
    if chart:
        from heat_map import draw_map  # Matplotlib is slow to import

        draw_map(chosen, rows, worst, summary, chart)


if __name__ == "__main__":
    main()
