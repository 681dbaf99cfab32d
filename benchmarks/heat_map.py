"""A map as a picture: a panel for each kind, with length against divergence, coloured by ratio."""

from __future__ import annotations

from pathlib import Path

from harness import Row
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from workloads import Kind, Workload

_MARKERS = {("score", False): "o", ("score", True): "s", ("align", False): "h", ("align", True): "D"}
_COLOURS = ScalarMappable(LogNorm(1 / 8, 8, clip=True), "RdBu")


def _call(call: str, batch: bool) -> str:
    return f"{call} {'as a batch' if batch else 'in a loop'}"


def _lay_out(axes: Axes, kind: Kind, lengths: tuple[int, int], divergences: tuple[float, float]) -> None:
    axes.set(title=kind.name, xscale="log", xlim=(lengths[0] / 2, 2 * lengths[1]), xlabel="letters")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if kind.related:
        axes.set(yscale="log", ylim=(divergences[0] / 2, 2 * divergences[1]), ylabel="divergence")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    else:  # with no divergence to show, each call has a row
        axes.set_yticks(range(len(_MARKERS)), [_call(*each).replace(" ", "\n", 1) for each in _MARKERS])
        axes.set_ylim(-0.5, len(_MARKERS) - 0.5)


def _mark(axes: Axes, workload: Workload, ratio: float, label: str) -> None:
    call = workload.call, workload.batch
    place = workload.length, workload.divergence if workload.kind.related else list(_MARKERS).index(call)
    colour, edge = _COLOURS.to_rgba(ratio), 2 if label else 0.4
    axes.scatter(*place, s=480, marker=_MARKERS[call], color=colour, edgecolors="black", linewidths=edge)
    ink = "black" if 1 / 3 < ratio < 3 else "white"
    figure = f"{float(f'{ratio:.2g}'):g}" if ratio >= 0.1 else f"{ratio:.3f}"[1:]
    axes.text(*place, figure, ha="center", va="center", size=8, color=ink)
    axes.annotate(label, place, (14, 10), textcoords="offset points", weight="bold")


def _named(number: int, workload: Workload, row: Row) -> str:
    apart = f", {workload.divergence:.1%} apart" if workload.kind.related else ""
    trimmed = f", up to {workload.trimmed:.0%} trimmed" if workload.trimmed else ""
    return (
        f"#{number}: {workload.kind.name}, {workload.length:,} letters{apart}{trimmed}, "
        f"{_call(workload.call, workload.batch)}: {row.ratio:.2g}x {row.peer}"
    )


def draw_map(
    kinds: tuple[Kind, ...],
    lengths: tuple[int, int],
    divergences: tuple[float, float],
    workloads: dict[int, Workload],
    rows: dict[int, Row],
    worst: list[int],
    title: str,
    path: Path,
) -> None:
    figure = Figure((13, 9), layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(2, len(kinds) // 2)
    panels = dict(zip(kinds, grid.flat, strict=True))
    for kind, axes in panels.items():
        _lay_out(axes, kind, lengths, divergences)
    for number, workload in workloads.items():
        _mark(panels[workload.kind], workload, rows[number].ratio, f"#{number}" if number in worst else "")
    ticks = [2.0**power for power in range(-3, 4)]
    figure.colorbar(_COLOURS, ax=grid, ticks=ticks, format="{x:g}x", label="the peer's time over ours").minorticks_off()
    keys = [Line2D([], [], ls="", marker=shape, color="grey", label=_call(*call)) for call, shape in _MARKERS.items()]
    figure.legend(handles=keys, loc="lower right", frameon=False)
    names = (_named(number, workloads[number], rows[number]) for number in worst)
    figure.supxlabel("\n".join(("The worst:", *names)), x=0.02, ha="left", size=10)
    figure.savefig(path, dpi=80)
