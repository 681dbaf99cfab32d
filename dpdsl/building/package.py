"""A user's recurrences as a Python package."""

from __future__ import annotations

import keyword
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpdsl.api.aligner import Aligner, solver_of
from dpdsl.errors import InputError
from dpdsl.support.store import PRECOMPILED
from dpdsl.support.version import __version__
from dpdsl.values.matrices import is_matrix_name

_NAME = re.compile(r"[A-Za-z]([-\w]*[A-Za-z0-9])?", re.ASCII)
_NUMBER = "(0|[1-9][0-9]*)"
_VERSION = re.compile(
    rf"{_NUMBER}(\.{_NUMBER})*((a|b|rc){_NUMBER})?(\.post{_NUMBER})?(\.dev{_NUMBER})?(\+[a-z0-9]+(\.[a-z0-9]+)*)?"
)
_TAKEN = {"dpdsl", "click", "jinja2", "lark", "llvmlite", "numba", "numpy", "rich", *sys.stdlib_module_names}
# Of dpdsl it needs only `load`, so every release can import it.
_MODULE = '''\
"""{summary}"""

from pathlib import Path as _Path

from dpdsl import load as _load

__version__ = "{version}"
__all__ = {names}
_FOLDER = _Path(__file__).parent

try:
    from dpdsl.support.store import precompiled_folders as _folders
except ImportError:  # a release that would find none of its own code there
    pass
else:
    _folders.append(_FOLDER / "{precompiled}")

{aligners}'''
_METADATA = """\
Metadata-Version: 2.1
Name: {name}
Version: {version}
Summary: {summary}
Requires-Python: >=3.11
Requires-Dist: dpdsl>={release}
Description-Content-Type: text/markdown

{description}"""


class Member(NamedTuple):
    """An aligner, and the params that were set in it: numbers, flags, arrays, and the names or paths of matrices."""

    aligner: Aligner
    params: Mapping[str, Any]


class Package:
    def __init__(self, name: str, version: str) -> None:
        self._name, self._version, self.module = name, version, re.sub(r"[-_]+", "_", name)
        if not _NAME.fullmatch(name) or keyword.iskeyword(self.module):
            raise InputError(f"'{name}' cannot name a package; use letters, digits and '_', and start with a letter")
        if self.module.lower() in _TAKEN:
            raise InputError(f"'{name}' is the name of a module that dpdsl or Python has; choose another")
        if not _VERSION.fullmatch(version):
            raise InputError(f"'{version}' is not a version as pip writes them, such as 1.0, 2.1.3 or 0.4rc1")
        self.stem = f"{self.module.lower()}-{version}"

    def files(self, members: Sequence[Member]) -> dict[str, bytes]:
        """All of its wheel but the compiled code."""
        names = [member.aligner.name for member in members]
        own: dict[str, bytes] = {"py.typed": b""}
        loads, stubs, listed = [], [], []
        for name, (aligner, params) in zip(names, members, strict=True):
            if [other.lower() for other in names].count(name.lower()) > 1:
                raise InputError(f"two recurrences are named '{name}'; rename one, on its 'recurrence' line")
            if keyword.iskeyword(name) or name.startswith("_"):
                raise InputError(f"Python cannot import a recurrence named '{name}'; rename it")
            recurrence = solver_of(aligner).recurrence
            own[f"{name}.dp"], description = recurrence.text.encode(), " ".join(recurrence.description.split())
            values = ", ".join(
                f"{param!r}: {_written(value, f'{name}.{param}.txt', own)}" for param, value in params.items()
            )
            loads.append(f'{name} = _load(_FOLDER / "{name}.dp"{f", **{{{values}}}" if values else ""})\n')
            stubs.append(f"{name}: _Aligner\n" + f"{description!r}\n" * bool(description))
            listed.append(f"- `{self.module}.{name}` {description}\n")
        facts = {"version": self._version, "summary": f"Aligners built by dpdsl: {', '.join(names)}."}
        own["__init__.py"] = _MODULE.format(
            **facts, names=names, precompiled=PRECOMPILED, aligners="".join(loads)
        ).encode()
        head = f"from dpdsl import Aligner as _Aligner\n\n__version__: str\n__all__ = {names}\n\n"
        own["__init__.pyi"] = (head + "".join(stubs)).encode()
        metadata = _METADATA.format(**facts, name=self._name, release=__version__, description="".join(listed))
        files = {f"{self.module}/{name}": data for name, data in own.items()}
        return files | {f"{self.stem}.dist-info/METADATA": metadata.encode()}


def _written(value: Any, file: str, files: dict[str, bytes]) -> str:
    """A param's value as Python. A matrix's file joins the package's."""
    if isinstance(value, str):
        if is_matrix_name(value):
            return repr(value)
        if not os.path.isfile(value):
            raise InputError(f"the matrix '{value}' must be a file that can be copied into the package")
        files[file] = Path(value).read_bytes()
        return f"_FOLDER / {file!r}"
    return repr(np.asarray(value).tolist()).replace("inf", "1e999")
