"""The colours of the pictures. A darker cell has a better value."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

PATH, INK, ARROW, FAINT, IMPOSSIBLE = "#d9480f", "#1c2430", "#7b8594", "#98a1ad", "#f1f2f4"
_RAMP = np.array([(253, 252, 235), (214, 238, 210), (148, 210, 200), (84, 170, 205), (46, 106, 176), (28, 48, 112)])
# Numbers are written on the cells of a small table, so those use only the light part of the ramp.
UNDER_TEXT = 0.55


class Scale(NamedTuple):
    worst: float
    best: float
    depth: float = 1.0

    @staticmethod
    def spanning(values: Any, sign: int, depth: float = 1.0) -> Scale:
        finite = np.asarray(values, float)
        finite = finite[np.isfinite(finite)]
        low, high = (finite.min().item(), finite.max().item()) if finite.size else (0, 0)
        return Scale(low, high, depth) if sign > 0 else Scale(high, low, depth)

    def rgb(self, values: Any) -> np.ndarray:
        # Halved, so that the distance between two huge floats is finite.
        share = (np.asarray(values, float) / 2 - self.worst / 2) / ((self.best / 2 - self.worst / 2) or 1)
        stops = np.linspace(0, 1, len(_RAMP))
        channels = [np.interp(np.nan_to_num(share) * self.depth, stops, channel) for channel in _RAMP.T]
        return np.stack(channels, axis=-1).round().astype(np.uint8)

    def hex(self, value: float | None) -> str:
        return IMPOSSIBLE if value is None else _hex(self, value)


@lru_cache(maxsize=4096)
def _hex(scale: Scale, value: float) -> str:
    return f"#{scale.rgb(value).tobytes().hex()}"
