"""The colours of the pictures. A darker cell has a better value."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

PATH, INK, ARROW, FAINT, IMPOSSIBLE = "#d9480f", "#1c2430", "#7b8594", "#98a1ad", "#f1f2f4"
_RAMP = np.array([(253, 252, 235), (214, 238, 210), (148, 210, 200), (84, 170, 205), (46, 106, 176), (28, 48, 112)])
# Numbers are written on the cells of a small table, so those use only the light part of the ramp.
UNDER_TEXT = 0.55
_CHANCE = np.array([194, 37, 92])  # as in the page's style


def of_chances(chances: np.ndarray) -> np.ndarray:
    """RGBA, from white at 0 to the full colour at 1."""
    rgb = 255 + np.clip(chances, 0, 1)[..., None] * (_CHANCE - 255)
    return np.dstack([rgb.round(), np.full(chances.shape, 255)]).astype(np.uint8)


class Scale(NamedTuple):
    worst: float
    best: float
    depth: float = 1.0
    is_logarithmic: bool = False

    @staticmethod
    def spanning(values: Any, sign: int, depth: float = 1.0, multiplies: bool = False) -> Scale:
        """Where the rules multiply or count, and values differ by many powers of ten, colours follow the logarithm."""
        finite = np.asarray(values, float)
        finite = finite[np.isfinite(finite)]
        low, high = (finite.min().item(), finite.max().item()) if finite.size else (0, 0)
        if multiplies and low >= 0 and high > 0 and high > 1e3 * (least := finite[finite > 0].min().item()):
            return Scale(least, high, depth, True)
        return Scale(low, high, depth) if sign > 0 else Scale(high, low, depth)

    def rgb(self, values: Any) -> np.ndarray:
        if self.is_logarithmic:
            logarithms = np.log(np.maximum(np.asarray(values, float), self.worst))
            return Scale(math.log(self.worst), math.log(self.best), self.depth).rgb(logarithms)
        # Halved, so that the distance between two huge floats is finite.
        share = (np.asarray(values, float) / 2 - self.worst / 2) / ((self.best / 2 - self.worst / 2) or 1)
        stops = np.linspace(0, 1, len(_RAMP))
        channels = [np.interp(np.nan_to_num(share) * self.depth, stops, channel) for channel in _RAMP.T]
        return np.stack(channels, axis=-1).round().astype(np.uint8)

    def hex_codes(self, values: Iterable[float | None]) -> dict[float | None, str]:
        """All at once, since NumPy takes as long for one value as for a table of them."""
        numbers = [value for value in dict.fromkeys(values) if value is not None]
        codes = (f"#{rgb.tobytes().hex()}" for rgb in self.rgb(numbers))
        return {**dict(zip(numbers, codes, strict=True)), None: IMPOSSIBLE}
