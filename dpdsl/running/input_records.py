"""Telling the native entry how to read inputs that are numbers, and which values a router's analyses hold for."""

from __future__ import annotations

from array import array
from functools import cache
from typing import Any

import numpy as np

from dpdsl.analysis.preparing import prepared
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.kernels.native import float_bits
from dpdsl.language.model import Input, Recurrence
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running.routes import LARGEST_REAL
from dpdsl.runtime import records as r
from dpdsl.runtime.library import runtime_library
from dpdsl.support.memo import derived
from dpdsl.values.inputs import BEST_QUALITY

_KINDS = {"real": r.REALS, "int": r.INTEGERS, "quality": r.QUALITIES, "letter": r.LETTERS}
_ALLOWED = {"quality": (0, BEST_QUALITY), "letter": (0, 127)}
_CODE = runtime_library("inputs")


def declared_in(recurrence: Recurrence) -> tuple[Input, ...]:
    sequences = enumerate(recurrence.sequences)
    return recurrence.inputs or tuple(Input(k.name, axis, "real" if k.is_real else "letter") for axis, k in sequences)


def _is_text(declared: Input) -> bool:
    return declared.kind == "letter" and not declared.is_array


def has_numbers(recurrence: Recurrence) -> bool:
    return not all(map(_is_text, declared_in(recurrence)))


@cache
def reading_address() -> int | None:
    return _CODE.function("read_inputs").c_address(1)


def _width(program: Program, declared: Input) -> int:
    return program.values[declared.width] if isinstance(declared.width, str) else declared.width or 0


def thawed(program: Program, declared: Input, frozen: Any) -> Any:
    """An input from what the entry has kept of it."""
    if _is_text(declared):
        return frozen.decode("latin-1") if type(frozen) is bytes else list(frozen) if type(frozen) is tuple else frozen
    numbers = np.frombuffer(frozen).astype(np.float64 if declared.kind == "real" else np.int64)
    if declared.kind == "letter":
        return "".join(map(chr, numbers.tolist()))
    return numbers.reshape(-1, _width(program, declared)) if declared.width else numbers


def _slots(program: Program) -> dict[str, int]:
    """Where each param's words start."""
    slots, place = {}, 0
    for param in derived(program.recurrence, kernel_params):
        slots[param.name], place = place, place + 1 + (2 if param.kind == "matrix" else len(param.extents))
    return slots


def _would_be_scaled(written: Program) -> bool:
    """Whether only the inputs keep a program in floats."""
    names = [declared.name for declared in written.recurrence.inputs if declared.is_array and declared.kind == "real"]
    if not names or not written.is_float:
        return False
    rounded = {name: np.zeros_like(written.values[name]) for name in names}
    return prepared(written.recurrence, {**written.values, **rounded}).scale is not None


def records_of(written: Program, form: Program) -> array[int] | None:
    """None if these inputs do not show which of their params are scaled."""
    words, slots, needs_floats = array("q"), _slots(form), _would_be_scaled(written)
    for declared in declared_in(written.recurrence):
        low, high = _ALLOWED.get(declared.kind, (-EXACT_FLOATS / 2, EXACT_FLOATS / 2))
        places = [-1, -1]  # of the plain param and the scaled one
        names = [name for name in (declared.name, f"{declared.name}#scaled") if name in slots and declared.is_array]
        for name in names:
            given, held = written.as_written.values[declared.name], form.values[name]
            is_scaled = held is not given
            scale, span = (form.scale or 1) if is_scaled else 1, form.spans[name]
            places[is_scaled], low, high = slots[name], max(low, span.low / scale), min(high, span.high / scale)
        if not declared.is_array:
            low, high = -LARGEST_REAL, LARGEST_REAL
        if not low <= high:
            return None
        kind = r.TEXT if _is_text(declared) else _KINDS[declared.kind]
        is_decisive = needs_floats and declared.is_array and declared.kind == "real"
        words.extend(
            (kind, declared.axis, _width(form, declared), *places, is_decisive, float_bits(low), float_bits(high))
        )
    return words
