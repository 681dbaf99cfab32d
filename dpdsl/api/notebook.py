"""The `%%dpdsl` cell magic."""

from __future__ import annotations

import keyword
from html import escape
from typing import Any

from dpdsl.api import loading
from dpdsl.api.aligner import solver_of
from dpdsl.errors import Error
from dpdsl.teaching.mathml import MathML


def register(shell: Any) -> None:
    from IPython.core.error import UsageError
    from IPython.display import display

    def compile_cell(line: str, cell: str) -> None:
        """Compile the cell as a recurrence. The aligner gets the recurrence's name, or the one after `%%dpdsl`."""
        try:
            aligner = loading.compile(cell)
        except Error as error:
            raise UsageError(str(error)) from None  # IPython prints this without a traceback
        name = line.strip() or aligner.name
        if not name.isidentifier() or keyword.iskeyword(name):
            raise UsageError(f"{name!r} cannot name a Python variable; write %%dpdsl NAME")
        shell.user_ns[name] = aligner
        formulas = "".join(
            f'<div style="margin:0.5em 0">{math}</div>' for _, math in MathML(solver_of(aligner).recurrence).typeset()
        )
        text = f"{name} = {aligner!r}"
        display({"text/plain": text, "text/html": f"{formulas}<code>{escape(text)}</code>"}, raw=True)

    shell.register_magic_function(compile_cell, "cell", "dpdsl")
