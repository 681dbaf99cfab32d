"""A recurrence as a function that PyTorch can differentiate. Nothing else imports PyTorch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import numeric_names
from dpdsl.errors import InputError, NoAlignment, Unsupported
from dpdsl.language.model import Input
from dpdsl.running import scoring
from dpdsl.running.batch.items import answers_for
from dpdsl.running.gradients import gradient
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.running.sums.floats import in_floats
from dpdsl.running.sums.totals import total_or_none
from dpdsl.support.memo import derived
from dpdsl.teaching.inputs import declared_inputs
from dpdsl.values.params import Matrix

try:
    import torch
except ImportError:
    raise Unsupported("to_torch needs PyTorch: pip install 'dpdsl[torch]'") from None


class _NoSecondDerivative(torch.autograd.Function):
    """Ties a gradient to the tensors that it depends on, so that differentiating it fails rather than gives 0."""

    @staticmethod
    def forward(ctx: Any, slope: torch.Tensor, *tensors: torch.Tensor) -> torch.Tensor:
        return slope.clone()

    @staticmethod
    def backward(ctx: Any, *_: Any) -> Any:
        raise Unsupported("a function from to_torch has no second derivative")


class _WithSlopes(torch.autograd.Function):
    """`slopes` has, for each tensor, each item's derivatives and whether the items share the tensor."""

    @staticmethod
    def forward(ctx: Any, values: torch.Tensor, slopes: list[tuple[np.ndarray, bool]], *tensors: Any) -> torch.Tensor:
        ctx.slopes, ctx.tensors = slopes, tensors
        return values.clone()

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[Any, ...]:
        found = []
        for (slopes, is_shared), tensor in zip(ctx.slopes, ctx.tensors, strict=True):
            own = torch.from_numpy(slopes).to(tensor)
            own = own * upstream.to(tensor).reshape(-1, *[1] * (own.ndim - 1))
            own = (own.sum(0) if is_shared else own).reshape(tensor.shape)
            found.append(_NoSecondDerivative.apply(own, *ctx.tensors) if torch.is_grad_enabled() else own)
        return None, None, *found


def _plain(value: Any) -> Any:
    if not torch.is_tensor(value):
        return value
    value = value.detach().cpu()
    return (value.float() if value.dtype in (torch.float16, torch.bfloat16) else value).numpy()


def _dimensions(declared: Input) -> int:
    return len(declared.axes) + bool(declared.width)


def _parts(declared: Sequence[Input], inputs: list[Any], lengths: Any, rank: int) -> list[list[Any]]:
    """The inputs of each item of a batch, without their padding."""
    if len(sizes := {len(value) for value in (*inputs, *([] if lengths is None else [lengths]))}) != 1:
        raise InputError(f"the inputs and lengths of a batch must have equally many items, not {sorted(sizes)}")
    if lengths is None:
        return list(map(list, zip(*inputs, strict=True)))
    try:
        lengths = np.array([[*map(int, row)] if np.ndim(row) else [int(row)] for row in _plain(lengths)], int)
        lengths = lengths.reshape(len(inputs[0]), rank)
    except (TypeError, ValueError):
        raise InputError(f"lengths takes {rank} whole numbers for each item of the batch") from None
    calls: list[list[Any]] = [[] for _ in lengths]
    for given, items in zip(declared, inputs, strict=True):
        for number, (item, own) in enumerate(zip(items, lengths[:, given.axes].tolist(), strict=True)):
            item = np.asarray(item) if own[1:] else item
            if not all(0 <= length <= size for length, size in zip(own, getattr(item, "shape", [len(item)]))):  # noqa: B905
                raise InputError(f"item {number + 1} (index {number}): '{given.name}' is too small for lengths {own}")
            calls[number].append(item[tuple(map(slice, own))] if own[1:] else item[: own[0]])
    return calls


def _padded(declared: Sequence[Input], inputs: Sequence[Any], lengths: Any) -> tuple[list[Any], Any]:
    """A list of tensors, whose shapes may differ, becomes one tensor and lengths."""
    padded, sizes = list(inputs), dict[int, list[int]]()
    for place, (given, items) in enumerate(zip(declared, inputs, strict=True)):
        if isinstance(items, list | tuple) and items and all(map(torch.is_tensor, items)):
            if {item.ndim for item in items} != {_dimensions(given)}:
                raise InputError(f"each tensor in the list for '{given.name}' needs {_dimensions(given)} dimensions")
            shapes = np.array([item.shape for item in items])
            if given.width and len({*shapes[:, 1]}) > 1:
                raise InputError(f"the tensors in the list for '{given.name}' must have equally wide rows")
            padded[place] = items[0].new_zeros(len(items), *shapes.max(axis=0).tolist())
            for number, item in enumerate(items):
                padded[place][number][tuple(map(slice, item.shape))] = item
            for axis, own in zip(given.axes, shapes.T.tolist(), strict=False):
                if sizes.setdefault(axis, own) != own:
                    raise InputError(f"the tensors for '{given.name}' have the lengths {own}, and need {sizes[axis]}")
    if not sizes or lengths is not None:
        return padded, lengths
    for given, items in zip(declared, inputs, strict=True):
        for dimension, axis in ((k, axis) for k, axis in enumerate(given.axes) if axis not in sizes):
            sizes[axis] = [len(item[0] if dimension else item) for item in items]
    return padded, list(zip(*(sizes[axis] for axis in sorted(sizes)), strict=False))


def _answer(names: Sequence[str], solver: Solver, inputs: Sequence[Any], options: Options) -> tuple[Any, list[Any]]:
    """The value, and its derivatives by these params and inputs."""
    if not names and options.temperature is None:
        return scoring.score(solver.problem(inputs, solver.has_own_shapes), options), []
    if not names and not derived(solver.ranked(len(inputs)), gradient.only_adds):
        problem = in_floats(solver).problem(inputs, solver.sums_as_written)
        return total_or_none(problem, options, options.temperature or 1, is_required=True), []
    problem, found = gradient.backward(solver, inputs, options, derived(solver.ranked(len(inputs)), numeric_names))
    entries = gradient.entries_by_name(solver, problem, found.slopes)
    return found.score, [entries[k] if k in entries else gradient.by_input(problem, k, found.slopes) for k in names]


class Total:
    """What `Aligner.to_torch` returns."""

    def __init__(self, solver: Solver, options: Options) -> None:
        self._solver, self._options = solver, options

    def __repr__(self) -> str:
        return f"<{self._solver.recurrence.name} for PyTorch, temperature={self._options.temperature}>"

    def _with_params(self, params: Mapping[str, Any]) -> tuple[Solver, dict[str, Any]]:
        """The solver for a call, and the tensor in each param that has one."""
        plain, tensors = dict(params), {}
        for name, value in params.items():
            parts = list(value) if isinstance(value, tuple) and len(value) == 2 else [value]  # a matrix and its letters
            for place, tensor in ((place, part) for place, part in enumerate(parts) if torch.is_tensor(part)):
                tensors[name], current, array = tensor, self._solver.values.get(name), _plain(tensor)
                parts[place] = array.astype(float) if tensor.is_floating_point() else array
                if isinstance(current, Matrix) and current.table and not parts[1:]:
                    parts.append(current.table.rows)
                is_number = array.size == 1 and not isinstance(current, Matrix | np.ndarray) and array.ndim < 2
                plain[name] = tuple(parts) if parts[1:] else parts[0].item() if is_number else parts[0]
        return self._solver.with_params(plain), tensors

    def __call__(self, *inputs: Any, lengths: Any = None, **params: Any) -> torch.Tensor:
        solver, tensors = self._with_params(params)
        recurrence = solver.ranked(len(inputs) or 1)
        declared = declared_inputs(recurrence)
        if len(inputs) != len(declared):
            names = ", ".join(given.name for given in declared)
            raise InputError(f"{recurrence.name} takes {len(declared)} inputs ({names}), not {len(inputs)}")
        given_inputs, lengths = _padded(declared, inputs, lengths)
        own = {given.name: value for given, value in zip(declared, given_inputs, strict=True) if torch.is_tensor(value)}
        plain = list(map(_plain, given_inputs))
        is_batch = lengths is not None or any(
            getattr(value, "ndim", 0) == _dimensions(given) + 1 for given, value in zip(declared, plain, strict=True)
        )
        calls = _parts(declared, plain, lengths, recurrence.rank) if is_batch else [plain]
        moving = {name: k for name, k in (own | tensors).items() if k.requires_grad and torch.is_grad_enabled()}
        for name in moving:
            if name in tensors:
                gradient.params_with_gradients(solver)[name]
            elif name not in derived(recurrence, numeric_names):
                raise InputError(f"'{name}' has no gradient: it is not real")
        answer = partial(_answer, list(moving))
        options = replace(self._options, threads=self._options.threads or torch.get_num_threads())
        found = answers_for(answer, solver, calls, options) if is_batch else [answer(solver, plain, options)]
        for number in (number for number, item in enumerate(found) if item is None):
            raise NoAlignment(
                f"item {number + 1} (index {number}): no path reaches the termination of {recurrence.name}"
            )
        model = next((k for k in (own | tensors).values() if k.is_floating_point()), torch.empty(0))
        values = torch.tensor([float(value) for value, _ in found], dtype=model.dtype, device=model.device)
        slopes = [
            (_stacked([item[place] for _, item in found], tensor, is_batch and name in own), name in tensors)
            for place, (name, tensor) in enumerate(moving.items())
        ]
        values = _WithSlopes.apply(values, slopes, *moving.values()) if moving else values
        return values if is_batch else values[0]


def _stacked(slopes: Sequence[np.ndarray], tensor: torch.Tensor, is_padded: bool) -> np.ndarray:
    """Each item's derivatives, in the shape of its part of the tensor. Padding has none."""
    shape = tuple(tensor.shape[is_padded:])
    stacked = np.zeros((len(slopes), *shape), np.float64 if tensor.dtype == torch.float64 else np.float32)
    for place, own in enumerate(slopes):
        if is_padded:
            own = own.reshape(own.shape[: len(shape)])
            stacked[place][tuple(map(slice, own.shape))] = own
        else:  # one number may fill an array
            stacked[place] = own.sum() if tensor.numel() == 1 else own.reshape(shape)
    return stacked
