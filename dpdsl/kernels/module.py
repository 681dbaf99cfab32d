"""Getting a module's source: from `generated/`, from the cache, or from the templates.

Stored source is found by a hash of all that it was rendered from, so it is what rendering would give.
"""

from __future__ import annotations

import marshal
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dpdsl.analysis.program import Program
from dpdsl.codegen.numbers import Numbers
from dpdsl.language.model import Recurrence
from dpdsl.language.storage import fingerprint
from dpdsl.runtime.library import generated_library
from dpdsl.support import store
from dpdsl.support.memo import derived, remembered
from dpdsl.support.shipped import generated_file


@dataclass(frozen=True, eq=False)
class Module:
    """A module to generate. `options` are plain values that, with the recurrence, determine `context()`."""

    template: str
    recurrence: Recurrence
    numbers: Numbers = field(default_factory=Numbers)
    options: tuple[Any, ...] = ()
    context: Callable[[], dict[str, Any]] = dict

    @property
    def key(self) -> str:
        return store.digest(self.template, derived(self.recurrence, fingerprint), self.numbers, self.options)

    def render(self) -> str:
        from dpdsl.codegen.render import render

        return render(self.template, self.recurrence, self.numbers, **self.context())

    def source(self) -> str:
        if path := generated_file(self.key):
            return path.read_text(encoding="utf-8")
        name = f"{store.digest(self.key, store.code_digest())}.source"
        return store.cached(name, lambda: marshal.dumps(self.render()), marshal.loads)

    def load(self) -> Any:
        key = self.template, self.numbers, self.options
        return remembered(self.recurrence, key, lambda: generated_library(self.source()))


def numbers_for(program: Program, checked: bool) -> Numbers:
    """Unchecked code is the same for integers and floats, but for how it raises a float to a power."""
    if checked or program.has_powers:
        return Numbers(checked, program.is_float, tuple(sorted(program.floats)))
    return Numbers()
