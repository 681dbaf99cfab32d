"""The options that an aligner's methods take, checked."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from dpdsl import limits
from dpdsl.errors import InputError, LimitError, near_miss
from dpdsl.kernels.task import Band
from dpdsl.language.evaluate import Score
from dpdsl.language.model import VARIANTS, Recurrence

ENGINES = ("auto", "vector", "scalar", "reference")
_WIDEST_BAND = 1 << 60  # beyond any table, and within 64 bits
SINGLE = ("variant", "engine", "band", "cutoff", "xdrop", "max_memory", "progress")
SUMS = ("engine", "band", "max_memory", "progress")
BATCH = (*SINGLE, "threads", "executor")


@dataclass(frozen=True)
class Options:
    variant: str = "auto"
    engine: str = "auto"
    band: Band | None = None
    cutoff: Score | None = None
    max_memory: int = limits.DEFAULT_MEMORY
    progress: Any = None
    threads: int | None = None
    executor: Any = None
    xdrop: Score | None = None
    temperature: float | None = None  # no option: a batch gives totals in place of scores
    is_resumed: bool = False  # no option: the native entry has tried its kernels

    @property
    def leaves_choice(self) -> bool:
        """Whether the options let any kernel run."""
        return self.variant == self.engine == "auto" and self.band is None and self.xdrop is None


DEFAULTS = Options()


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"unknown {name} {value!r:.60}; {near_miss(str(value), choices) or 'use ' + ', '.join(choices)}"
        )
    return value


def real_number(name: str, value: Any) -> Score:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or value != value:
        raise InputError(f"{name} takes a number, not {value!r:.60}")
    return int(value) if _is_integer(value) else float(value)  # type: ignore[call-overload]


def positive_temperature(value: Any) -> float:
    if not 0 < real_number("temperature", value) <= sys.float_info.max:
        raise InputError(f"temperature takes a positive, finite number, not {value!r:.60}")
    return float(value)


def positive_count(name: str, value: Any) -> int:
    if not _is_integer(value) or value < 1:
        raise InputError(f"{name} takes a whole number from 1, not {value!r:.60}")
    return int(value)


def path_count(value: Any) -> int:
    if not _is_integer(value) or value < 0:
        raise InputError(f"count takes a whole number from 0, not {value!r:.60}")
    if value > limits.PATHS:
        raise LimitError(f"count may be {limits.PATHS:,} at most, not {value!r:.60}")
    return int(value)


def _band(value: Any) -> Band:
    if _is_integer(value) and value >= 0:
        return Band(-int(value), int(value))
    if isinstance(value, tuple | list) and len(value) == 2 and all(map(_is_integer, value)) and value[0] <= value[1]:
        return Band(int(value[0]), int(value[1]))
    raise InputError(f"band takes a whole number k >= 0 or a pair (low, high) with low <= high, not {value!r:.60}")


def _checked(name: str, value: Any) -> Any:
    if name in ("variant", "engine"):
        return one_of(name, value, VARIANTS if name == "variant" else ENGINES)
    if name == "band":
        return Band(*(min(max(edge, -_WIDEST_BAND), _WIDEST_BAND) for edge in _band(value)))
    if name == "cutoff":
        return real_number(name, value)
    if name == "xdrop" and real_number(name, value) >= 0:
        return real_number(name, value) if value < math.inf else None
    if name == "max_memory" and real_number(name, value) > 0:
        return int(value) if value < math.inf else limits.LARGEST_INTEGER
    if name == "threads" and _is_integer(value) and value > 0:
        return int(value)
    if (name == "progress" and (callable(value) or isinstance(value, bool))) or (
        name == "executor" and hasattr(value, "submit") and not isinstance(value, type)
    ):
        return value
    wanted = {"progress": "True or a function of (done, total)", "executor": "an Executor or a Dask Client"}
    raise InputError(f"{name} takes {wanted.get(name, 'a positive number')}, not {value!r:.60}")


def parsed(given: Mapping[str, Any], recurrence: Recurrence, allowed: Collection[str] = SINGLE) -> Options:
    if not given:
        return DEFAULTS
    for name in given.keys() - allowed:
        is_param = any(param.name == name for param in recurrence.params)
        hint = "it is a param: give it to load, compile or with_params" if is_param else near_miss(name, allowed)
        raise InputError(f"unknown option '{name}'; {hint or 'this call takes ' + ', '.join(allowed)}")
    options = Options(**{name: _checked(name, value) for name, value in given.items() if value is not None})
    if options.band and options.variant in ("full", "blocks", "wavefront"):
        raise InputError(f"a band goes with the variant 'banded' or 'linear', not '{options.variant}'")
    if options.xdrop is not None and (options.band or options.variant not in ("auto", "full")):
        raise InputError("xdrop chooses its own cells, so it takes no band, and no variant but 'auto' or 'full'")
    return options
