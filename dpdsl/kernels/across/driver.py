"""Driving the kernel that has one pair in each lane."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lane_ranges import lane_ranges, vector_form
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.analysis.row_form import AcrossForm, rows_obstacle
from dpdsl.analysis.saturation import Window, gaining_cases, window_for
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.task import Band
from dpdsl.runtime.machine import WIDEST_REGISTER
from dpdsl.support.memo import derived

MOST_LANES = 64


class Width(NamedTuple):
    form: AcrossForm
    dtype: type
    window: Window
    spans: np.ndarray


class Filled(NamedTuple):
    found: np.ndarray  # for each pair and reduction, signed so that more is better
    is_sure: np.ndarray
    paths: list[np.ndarray]


def module(program: Program, form: AcrossForm, records: bool = False) -> Module:
    options, context = (form.absorbs, form.gaining, records), {"form": form, "records": records}
    return Module("across/across", program.recurrence, numbers_for(program, False), options, lambda: context)


def widths(work: Workload, ranges: ValueRanges, longest: tuple[int, int], may_floor: bool) -> list[Width]:
    """The lane types to try, narrowest first. There are none if the kernel does not apply."""
    program, found = work.program, []
    if derived(program.recurrence, rows_obstacle) or program.unchecked_obstacle(ranges):
        return []
    gaining = gaining_cases(program.recurrence, ranges) if may_floor else None
    for dtype in (np.int8, np.int16, np.int32, None):
        form = vector_form(program, AcrossForm, gaining if dtype in (np.int8, np.int16) else None)
        lanes = lane_ranges(form, program, ranges)
        if lanes.wide is None:
            return []
        chosen = dtype or lanes.wide
        window = window_for(form, lanes, ranges, chosen, longest)
        if window and work.alphabet.code_count <= 256 ** np.dtype(chosen).itemsize:
            found.append(Width(form, chosen, window, lanes.limits))
    return found


def record_bytes(work: Workload, lengths: Any) -> Any:
    """At most what tracing a group of pairs this long keeps."""
    return MOST_LANES * len(work.program.recurrence.tables) * (lengths[0] + 1) * (lengths[1] + 1)


def _workspace(
    params: tuple[Any, ...], width: Width, longest: tuple[int, int], records: bool
) -> tuple[np.ndarray, ...]:
    form, dtype, (m, n) = width.form, width.dtype, longest
    lanes, positions = WIDEST_REGISTER // np.dtype(dtype).itemsize, max(m, n) + 1
    given = dict(zip((param.name for param in derived(form.recurrence, kernel_params)), params, strict=True))
    shapes = [given[profile.matrix].shape[:: 1 - 2 * profile.is_transposed] for profile in form.profiles]
    letters, codes = np.max([(0, 0), *shapes], axis=0).tolist()
    stride = min(codes, n + 1) + 16  # a transposition reads 16 bytes past the last letter
    has_inputs = bool(form.recurrence.inputs)  # a vector is read from a profile's last column on
    rows = form.counts["terms"] + form.counts["levels"] + len(form.index_tests)
    return (
        aligned_empty(rows, positions * lanes, dtype, zeroed=True),
        aligned_empty(form.counts["codes"], positions * lanes, np.int32, zeroed=True),
        aligned_empty(form.counts["limits"], lanes, np.int32),
        aligned_empty(sum(form.heights), (n + 1) * lanes, dtype),
        aligned_empty((m + 1) * records, (n + 1) * len(form.recurrence.tables) * lanes, dtype),
        aligned_empty(len(form.profiles), (n + 17) * lanes, dtype),
        np.empty((len(form.profiles), n + 1 + codes), np.int32),
        np.zeros((len(form.profiles), 1, (letters + 1) * stride + lanes * has_inputs), dtype),
        np.empty((1, lanes), np.int32),
    )


def fill(work: Workload, pairs: np.ndarray, width: Width, band: Band | None, records: bool) -> Filled:
    recurrence, lengths, count = work.program.recurrence, work.lengths(pairs), pairs.shape[1]
    m, n = lengths.max(axis=1).tolist()
    found, is_sure = np.empty((count, len(recurrence.reductions)), width.spans.dtype), np.empty(count, bool)
    traced = []
    if records:
        traced = [np.empty((count, (m + n + 1) * width.form.chain, 3), np.int32), np.zeros(count, np.int64)]
    limits = tuple(band.clipped(m, n)) if band else (-m, n)
    params = work.params(lengths)
    module(work.program, width.form, records).load().score_pairs(
        *map(tuple, work.coded), np.ascontiguousarray(pairs), *params, width.spans, tuple(width.window),
        limits, _workspace(params, width, (m, n), records), (m, n), found, is_sure, *traced,
    )  # fmt: skip
    return Filled(found, is_sure, [path[:steps] for path, steps in zip(*traced, strict=True)])
