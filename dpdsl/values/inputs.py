"""A call's inputs as one sequence for each axis, and values for the params that stand for the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpdsl.errors import InputError
from dpdsl.language.model import Input, Recurrence
from dpdsl.language.nodes import Number
from dpdsl.limits import EXACT_FLOATS
from dpdsl.values.batch import Batch, require_list, without_padding
from dpdsl.values.encoding import Named, numbers_in, unwrapped
from dpdsl.values.grids import grid_in
from dpdsl.values.rows import Rows, check_upright

_PHRED_OFFSET, BEST_QUALITY = 33, 93


def _qualities(given: Any) -> str | list[int] | None:
    """Those of a FASTQ record or of a Biopython one."""
    annotated = getattr(given, "letter_annotations", {}).get("phred_quality")
    return annotated if annotated is not None else getattr(given, "quality", None)


def _matched(declared: Sequence[Input], given: Sequence[Any], name: str) -> list[Any]:
    """A value for each input. If too few are given, records fill the qualities that follow them."""
    if len(given) == len(declared):
        return list(given)
    if len(given) != sum(each.kind != "quality" for each in declared) or declared[0].kind == "quality":
        raise InputError(
            f"{name} takes {len(declared)} inputs ({', '.join(k.name for k in declared)}), not {len(given)}"
        )
    rest, values = iter(given), list[Any]()
    for each in declared:
        values.append(_qualities(values[-1]) if each.kind == "quality" else next(rest))
        if each.kind == "quality" and values[-1] is None:
            whose = unwrapped(values[-2]).name or "the sequence before it"
            raise InputError(
                f"{name} needs the qualities '{each.name}', and {whose} has none; give them, or a FASTQ record"
            )
    return values


def _array(declared: Input, given: Any, rows: Rows | None = None) -> np.ndarray:
    given = given.letters if isinstance(given, Named) else getattr(given, "sequence", given)
    if declared.column_axis is not None:
        return grid_in(given, declared.kind == "real")
    if declared.kind == "letter" or (declared.kind == "quality" and isinstance(given, str | bytes)):
        text = unwrapped(given).letters
        if not isinstance(text, str) or not text.isascii():
            raise InputError("expected ASCII text")
        values = np.frombuffer(text.encode(), np.uint8).astype(np.int64) - _PHRED_OFFSET * (declared.kind == "quality")
    else:
        if rows and declared.width:
            values = rows.numbers(declared, given)
        else:
            values = numbers_in(given, takes_infinities=bool(rows and rows.takes_infinities(declared)))
        if declared.kind != "real":
            if len(wrong := np.argwhere((values != np.floor(values)) | (np.abs(values) >= EXACT_FLOATS))):
                raise InputError(
                    f"position {wrong[0, 0] + 1} has {values[tuple(wrong[0])]}, not a whole number below 2**53"
                )
            values = values.astype(np.int64)
    if declared.kind == "quality" and len(values) and not 0 <= values.min() <= values.max() <= BEST_QUALITY:
        place = int(np.argmax((values < 0) | (values > BEST_QUALITY)))
        raise InputError(f"position {place + 1} has the quality {values[place]}, not one from 0 to {BEST_QUALITY}")
    return values


def _read(
    declared: Sequence[Input], given: Sequence[Any], name: str, rows: Rows
) -> tuple[dict[int, Named], dict[str, np.ndarray]]:
    axes: dict[int, Named] = {}
    arrays: dict[str, np.ndarray] = {}
    for each, value in zip(declared, _matched(declared, given, name), strict=True):
        if not each.is_array:
            axes[each.axis] = unwrapped(value, each.kind == "real")
            continue
        try:
            array = arrays[each.name] = _array(each, value, rows)
        except InputError as error:
            raise InputError(f"the input '{each.name}': {error}") from None
        if each.column_axis is not None:
            continue
        label = value.name if isinstance(value, Named) or hasattr(value, "sequence") else None
        length = len(axes.setdefault(each.axis, Named(array, label)).letters)
        if len(array) != length:
            first = next(other.name for other in declared if other.axes == each.axes)
            raise InputError(
                f"'{first}' and '{each.name}' must be equally long, and have {length} and {len(array)} positions"
            )
    return axes, arrays


def _joined(recurrence: Recurrence, parts: dict[str, list[np.ndarray]]) -> dict[str, Any]:
    """Each input's arrays end to end, and the widths."""
    values: dict[str, Any] = {}
    check_upright(recurrence, parts)
    for each in (declared for declared in recurrence.inputs if declared.width):
        for width in {array.shape[1] for array in parts[each.name] if len(array)}:
            wanted = values.setdefault(each.width, width) if isinstance(each.width, str) else each.width
            if width != wanted:
                raise InputError(f"the input '{each.name}' needs {wanted} numbers at each position, and has {width}")
    for each in (declared for declared in recurrence.inputs if declared.is_array and declared.column_axis is None):
        if isinstance(each.width, str) and isinstance(typical := recurrence.param(each.width).default, Number):
            values.setdefault(each.width, typical.value)  # if there is no row
        row = [values[each.width] if isinstance(each.width, str) else each.width] if each.width else []
        empty = np.zeros((0, *row), np.float64 if each.kind == "real" else np.int64)
        values[each.name] = np.concatenate([empty, *filter(len, parts[each.name])])
    return values


def separated(recurrence: Recurrence, given: Sequence[Any]) -> tuple[list[Named], dict[str, Any]]:
    axes, arrays = _read(recurrence.inputs, given, recurrence.name, Rows(recurrence))
    grids = {grid.name: arrays[grid.name] for grid in recurrence.grids}
    for grid in recurrence.grids:
        shape = grids[grid.name].shape
        sides = (axes.setdefault(axis, Named(range(size))) for axis, size in zip(grid.axes, shape, strict=True))
        if (wanted := tuple(len(side.letters) for side in sides)) != shape:
            names, sizes = [recurrence.sequences[axis].length for axis in grid.axes], "{} by {}".format
            raise InputError(
                f"the grid '{grid.name}' must be {sizes(*names)}, here {sizes(*wanted)}, and is {sizes(*shape)}"
            )
    return [axes[axis] for axis in sorted(axes)], grids | _joined(recurrence, {k: [v] for k, v in arrays.items()})


def calls_of(recurrence: Recurrence, lists: Sequence[Any]) -> list[tuple[Any, ...]]:
    """The inputs of each call of a batch, from a list for each axis that has inputs of its own, then for each grid."""
    declared = recurrence.inputs or [Input(each.name, axis, "") for axis, each in enumerate(recurrence.sequences)]
    groups = [[each for each in declared if each.axes == (axis,)] for axis in range(recurrence.rank)]
    groups = [*filter(None, groups), *([grid] for grid in recurrence.grids)]
    names = [" and ".join(declared.name for declared in group) for group in groups]
    if len(lists) != len(groups):
        raise InputError(f"a batch of {recurrence.name} takes a list for each of: {', '.join(names)}; not {len(lists)}")
    lists = [require_list(items if recurrence.grids else without_padding(items)) for items in lists]
    if len({*map(len, lists)}) > 1:
        sizes = ", ".join(f"{len(items)} for {name}" for items, name in zip(lists, names, strict=True))
        raise InputError(f"the lists of a batch must be equally long, and there are {sizes}")
    calls = []
    for items in zip(*lists, strict=True):
        values: dict[str, Any] = {}
        for group, name, item in zip(groups, names, items, strict=True):
            given = item if type(item) is tuple and len(group) > 1 else (item,)
            values |= zip((k.name for k in group), _matched(group, given, f"an item for {name}"), strict=True)
        calls.append(tuple(values[each.name] for each in declared))
    return calls


def _bare_reads(declared: Sequence[Input], items: list[Any]) -> tuple[Batch, np.ndarray] | None:
    """All at once, if each item is a string and its FASTQ qualities. Any fault is left to be found item by item."""
    if [each.kind for each in declared] != ["letter", "quality"] or {*map(type, items)} != {tuple}:
        return None
    try:
        letters, qualities = zip(*items, strict=True)
        values, batch = _array(declared[1], "".join(qualities)), Batch(letters)
    except (TypeError, ValueError, InputError):
        return None
    return (batch, values) if batch.lengths.tolist() == list(map(len, qualities)) else None


def separated_batches(recurrence: Recurrence, sides: Sequence[Any]) -> tuple[list[Batch], dict[str, Any]]:
    """An item is a tuple of its axis's inputs. An input's values for all items lie end to end, as the letters do."""
    batches, parts = [], {declared.name: list[np.ndarray]() for declared in recurrence.inputs}
    rows = Rows(recurrence)
    for axis, side in enumerate(sides):
        declared, firsts = [declared for declared in recurrence.inputs if declared.axis == axis], list[Named]()
        if len(declared) == 1 and not declared[0].is_array:
            batches.append(side if isinstance(side, Batch) else Batch(side))
            continue
        side = require_list(without_padding(side))
        if reads := _bare_reads(declared, side):
            batches.append(reads[0])
            parts[declared[1].name].append(reads[1])
            continue
        for item in side:
            try:
                given = item if type(item) is tuple and len(declared) > 1 else (item,)
                axes, arrays = _read(declared, given, f"a {('target', 'query')[axis]} of {recurrence.name}", rows)
            except InputError as error:
                raise InputError(f"{('target', 'query')[axis]} {len(firsts) + 1}: {error}") from None
            first = axes[axis]
            firsts.append(Named(np.zeros(len(first.letters)), first.name) if declared[0].is_array else first)
            for name, array in arrays.items():
                parts[name].append(array)
        batches.append(Batch(firsts if any(first.name for first in firsts) else [first.letters for first in firsts]))
    return batches, _joined(recurrence, parts)
