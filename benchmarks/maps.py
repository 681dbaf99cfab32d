"""Running a map: workloads drawn at random, each against the fastest peer that gives the same answers."""

from __future__ import annotations

import cProfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import click
from contest import PeersFor, contest
from harness import Row, amount, best_times, instruction_set, machine_options, warm_up
from workloads import Kind, Workload

_WORST = 5


@dataclass(frozen=True)
class Map:
    name: str
    kinds: tuple[Kind, ...]
    lengths: tuple[int, int]
    divergences: tuple[float, float]
    count: int  # of workloads, by default
    draw: Callable[[int, int], Workload]  # from a seed and a number
    peers_for: PeersFor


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


def _summarise(drawn: Map, seed: int, chosen: dict[int, Workload], rows: dict[int, Row], chart: Path | None) -> None:
    ratios = {number: row.ratio for number, row in rows.items()}
    print()
    for kind in drawn.kinds:
        if of_kind := [ratio for number, ratio in ratios.items() if chosen[number].kind == kind]:
            print(f"{kind.name:<17} {geometric_mean(of_kind):>7.3g}x, at worst {min(of_kind):.3g}x")
    worst = sorted(ratios, key=ratios.__getitem__)[:_WORST]
    won = sum(ratio > 1 for ratio in ratios.values())
    summary = (
        f"{drawn.name}, seed {seed}, {instruction_set()}: "
        f"geometric mean {geometric_mean(ratios.values()):.3g}x, {won} of {len(rows)} won"
    )
    print(f"\n{summary}. The worst:", *(_line(rows[number]) for number in worst), sep="\n")
    if chart:
        from heat_map import draw_map  # Matplotlib is slow to import

        draw_map(drawn.kinds, drawn.lengths, drawn.divergences, chosen, rows, worst, summary, chart)


def command(drawn: Map) -> click.Command:
    kind_names = click.Choice([kind.name for kind in drawn.kinds])

    @click.command()
    @click.option("--seed", default=1, show_default=True, help="Which workloads are drawn.")
    @click.option("--count", default=drawn.count, show_default=True, type=click.IntRange(1), help="How many.")
    @click.option("--kind", "kinds", multiple=True, type=kind_names, help="Only this kind.")
    @click.option("--number", "-n", "numbers", multiple=True, type=click.IntRange(1), help="Only this workload.")
    @click.option("--loop", is_flag=True, help="Call dpdsl for each pair, also where a batch was drawn.")
    @click.option("--list", "listing", is_flag=True, help="Print the workloads, and run nothing.")
    @click.option("--profile", is_flag=True, help="Profile dpdsl's calls, and run no peer.")
    @click.option("--chart", type=click.Path(dir_okay=False, path_type=Path), help="Also draw the map to this image.")
    @machine_options
    def main(
        seed: int,
        count: int,
        kinds: tuple[str, ...],
        numbers: tuple[int, ...],
        loop: bool,
        listing: bool,
        profile: bool,
        chart: Path | None,
    ) -> None:
        """Time dpdsl against the fastest peer on random workloads. Times are for one pair; dpdsl wins above 1x."""
        workloads = {number: drawn.draw(seed, number) for number in numbers or range(1, count + 1)}
        chosen = {
            number: replace(workload, batch=workload.batch and not loop)
            for number, workload in workloads.items()
            if not kinds or workload.kind.name in kinds
        }
        if not chosen:
            raise click.UsageError("None of the workloads drawn is of that kind.")
        figures = "" if listing or profile else f" {'dpdsl':>9}  {'peer':<36} {'its time':>9} {'ratio':>8}"
        print(f"{drawn.name}, seed {seed}, with kernels built for {instruction_set()}")
        print(f"  n {'kind':<17}  length   apart trimmed call  as    pairs{figures}")
        rows = {}
        for number in chosen:
            workload = replace(chosen[number])  # a copy, so that its sequences are freed after its turn
            work = _described(number, workload)
            if listing or profile:
                print(work, flush=True)
                if profile:
                    _profile(workload)
            else:
                rows[number] = contest(work, workload, drawn.peers_for)
                print(_line(rows[number]), flush=True)
        if rows:
            _summarise(drawn, seed, chosen, rows, chart)

    return main
