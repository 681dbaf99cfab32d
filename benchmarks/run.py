"""Run the benchmark, and print its figures as a Markdown table."""

from __future__ import annotations

import importlib
from pathlib import Path

import click
from data import Data
from harness import Row, amount, instruction_set, machine_options

PARTS = (
    "pairs",
    "distances",
    "batches",
    "calls",
    "jobs",
    "searches",
    "language",
    "one_road",
    "plain_loops",
    "models",
    "wordings",
    "sums",
    "gradients",
    "scaling",
    "multiple",
    "cold",
)
OPT_IN_PARTS = ("editor", "plain_table")
_LIBRARIES = (
    *("parasail", "edlib", "RapidFuzz", "pyopal", "pywfa", "sassy", "cutadapt"),
    *("dtaidistance", "hmmlearn", "tslearn"),
)


def _line(row: Row) -> str:
    ratio = f"{float(f'{row.ratio:.3g}'):,g}" if row.ratio else ""
    goal = f"{row.goal:.2g}" + (" (missed)" if row.ratio and row.ratio < row.goal else "") if row.goal else ""
    work = f"{row.work} ({row.note})" if row.note else row.work
    return f"| {work} | {amount(row.ours, row.unit)} | {row.peer} | {amount(row.theirs, row.unit)} | {ratio} | {goal} |"


def _searchable(name: str) -> str:
    return name.replace("`", "").lower()


def _draw(rows: list[Row], path: Path) -> None:
    """The rows that compare with another library."""
    from matplotlib.figure import Figure

    shown = [row for row in rows if row.peer.startswith(_LIBRARIES)][::-1]
    figure = Figure((11, 0.33 * len(shown) + 1), layout="constrained")
    axes = figure.subplots()
    ratios = [row.ratio or 1 for row in shown]
    labels = [f"{row.work.replace('`', '')} vs {row.peer.split()[0].strip(',')}" for row in shown]
    bars = axes.barh(
        labels, [each - 1 for each in ratios], left=1, color=["#2a7ab0" if each >= 1 else "#c8553d" for each in ratios]
    )
    axes.bar_label(bars, [f"{each:.2g}x" for each in ratios], padding=3)
    axes.set(xscale="log", xlim=(min(*ratios, 1) / 2, 2 * max(ratios)), xlabel="the peer's time over ours")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=80)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS + OPT_IN_PARTS))
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Public files, in place of seeded stand-ins.",
)
@click.option("--only", default="", metavar="TEXT", help="Only the rows whose name holds this text.")
@click.option("--chart", type=click.Path(dir_okay=False, path_type=Path), help="Also draw the figures to this image.")
@machine_options
def main(parts: tuple[str, ...], data: Path | None, only: str, chart: Path | None) -> None:
    """Time dpdsl and its peers on the same input, and compare their answers. Some parts run only if named."""
    print(f"Kernels are built for {instruction_set()}.\n")
    print("| Work | dpdsl | Peer | Its figure | Ratio | Goal |\n|---|--:|---|--:|--:|--:|")
    rows = []
    for part in parts or PARTS:
        for trial in importlib.import_module(part).trials(Data(data)):
            if _searchable(only) in _searchable(trial.work):
                for row in trial.measure():
                    rows.append(row)
                    print(_line(row), flush=True)
    if not rows:
        raise click.UsageError(f"No row's name holds {only!r}.")
    if chart:
        _draw(rows, chart)


if __name__ == "__main__":
    main()
