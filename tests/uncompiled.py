"""Generated modules run as plain Python, with NumPy standing in for the lanes.

Compiling all kernels of one recurrence takes half a minute. This checks the same generated source, and the code that
drives it, in a few seconds; and it checks the bounds of every vector access. Native kernels read raw memory, so they
cannot run like this.
"""

import operator
import re
from functools import partial, reduce
from types import SimpleNamespace

import numpy as np
from agreement import without_native_kernels
from numba.core.dispatcher import Dispatcher

from dpdsl.kernels import module
from dpdsl.runtime.lanes import REGISTER_BYTES
from dpdsl.runtime.library import generated_library


class Lanes(np.ndarray):
    def _saturating(self, function, other):
        if self.dtype.kind == "f" or self.itemsize > 2:
            return function(np.asarray(self), np.asarray(other)).view(Lanes)
        top = 1 << 8 * self.itemsize - 1
        wide = function(np.asarray(self, np.int32), np.asarray(other))
        return np.minimum(np.maximum(wide, -top), top - 1).astype(self.dtype).view(Lanes)

    def __add__(self, other):
        return self._saturating(operator.add, other)

    def __sub__(self, other):
        return self._saturating(operator.sub, other)


def lane_count(like):
    return REGISTER_BYTES // like.itemsize


def _run(array, row, column, count):
    assert row >= 0 and 0 <= column <= array.shape[1] - count, "a vector access is out of bounds"
    return array[row, column : column + count]


def _store(array, row, column, vector):
    _run(array, row, column, len(vector))[:] = vector


def _transpose(out, row, column, stride, source, starts, which, first, shift):
    runs = [_run(source, 0, start + shift, 16 // out.itemsize) for start in _run(starts, which, first, lane_count(out))]
    for step, vector in enumerate(np.array(runs).T):
        _store(out, row, column + step * stride, vector)


def _load_level(like, levels, row, column, base, floor):
    return np.maximum(_run(levels, row, column, lane_count(like)) - base, floor).astype(like.dtype).view(Lanes)


def _between(like, first, last):
    return (first <= np.arange(lane_count(like))) & (np.arange(lane_count(like)) <= last)


STAND_INS = {
    "lane_count": lane_count,
    "load": lambda array, row, column: _run(array, row, column, lane_count(array)).copy().view(Lanes),
    "store": _store,
    "splat": lambda like, value: np.full(lane_count(like), value).astype(like.dtype).view(Lanes),
    "where": lambda *operands: np.where(*operands).view(Lanes),
    "vmax": lambda *vectors: reduce(np.maximum, vectors),
    "vmin": lambda *vectors: reduce(np.minimum, vectors),
    "largest": lambda vector: np.asarray(vector).max().item(),
    "lane_of": lambda vector, number: vector.item(number),
    "any_lane": np.any,
    "lanes_between": _between,
    "at_least": lambda like, index, limits, row: index >= _run(limits, row, 0, lane_count(like)),
    "load_level": _load_level,
    "shifted": lambda vector, fill: np.concatenate([fill[:1], vector[:-1]]).view(Lanes),
    "permuted": lambda table, places: table[np.asarray(places, int)],
    "transpose": _transpose,
    "uintp": int,
}


def _widened(value):
    """Numba computes in 64 bits, where NumPy would keep a narrow element's type when a Python integer is added."""
    return tuple(map(_widened, value)) if type(value) is tuple else np.int64(value) if type(value) is int else value


def _called_widely(function, *arguments):
    with np.errstate(all="ignore"):
        return function(*map(_widened, arguments))


def load_module(source):
    if "runtime.words" in source or "wrapped_sum" in source:  # bit planes rely on 64-bit words that wrap
        return generated_library(source)
    names = {}
    exec(re.sub(r"^@(njit|entry|inlined).*\n", "", source, flags=re.MULTILINE), names)
    for name, value in names.items():
        if isinstance(value, Dispatcher) and (value.targetoptions.get("no_cpython_wrapper") or name.endswith("_at")):
            names[name] = value.py_func
        elif name == "open_tile":
            names[name] = lambda *arguments, compiled=value: _widened(compiled(*arguments))
        elif name in STAND_INS and getattr(value, "__globals__", None) is not names:
            names[name] = STAND_INS[name]
    entries = {name: partial(_called_widely, names[name]) for name in ("walk", "score_pairs") if name in names}
    return SimpleNamespace(**names | entries)


def use(monkeypatch):
    """A recurrence remembers its modules, so give this only texts that no other test has."""
    monkeypatch.setattr(module, "generated_library", load_module)
    without_native_kernels(monkeypatch)
