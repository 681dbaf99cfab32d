"""`python tools/build_wheel.py [RECURRENCE...]`: a wheel in `dist/` with object code for x86-64-v3.

By default it has code for every shipped recurrence. Compiled kernels stay in `build/`, for the next build.
"""

from __future__ import annotations

import os
import platform
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import dpdsl
from dpdsl.runtime import machine
from dpdsl.support import store
from dpdsl.support.shipped import shipped_names

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build" / "wheel-cache"
# Object code, and what finding it takes. Numba's own entries suit only one version of Numba.
SHIPPED_ENTRIES = (".object", ".names", ".source", ".moves")
# A table of scores takes other kernels than a match and a mismatch do.
PROTEIN_PARAMS = {"matrix": "BLOSUM62", "gap_open": -12, "gap_extend": -2}


def python(*arguments: object, cwd: Path = ROOT, env: dict[str, str] | None = None) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=cwd, env=env, check=True)


def usual_params(name: str) -> Iterator[list[str]]:
    yield []
    aligner = dpdsl.load(name)
    params = {param: value for param, value in PROTEIN_PARAMS.items() if param in aligner.params}
    if "matrix" in params:
        with suppress(dpdsl.InputError):  # it may need a letter that the matrix lacks
            aligner.with_params(**params).score("A", "A", engine="reference")
            yield [f"--param={param}={value}" for param, value in params.items()]


def compile_kernels(tree: Path, names: Sequence[str]) -> None:
    """Runs the package in `tree`, so that the entries are named after the very code that is shipped."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "DPDSL_"))}
    own = {"DPDSL_CACHE_DIR": str(CACHE), "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": "1"}
    for name in names:
        for params in usual_params(name):
            python("dpdsl", "precompile", name, *params, cwd=tree, env=inherited | machine.PORTABLE_SETTINGS | own)


def copy_code(folder: Path, used_since: float = 0) -> None:
    """From the cache, as `store.precompiled` reads it."""
    folder.mkdir()
    for entry in store.entries():
        is_wanted = entry.path.suffix in SHIPPED_ENTRIES and entry.last_used >= used_since
        if is_wanted and (data := store.read(entry.path.name)) is not None:
            (folder / entry.path.name).write_bytes(data)


def tags() -> list[str]:
    """The object code calls into this Python, on this system."""
    interpreter = f"cp{sysconfig.get_config_var('py_version_nodot')}"
    system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    return [f"--python-tag={interpreter}", f"--abi-tag={interpreter}{sys.abiflags}", f"--platform-tag={system}"]


def main(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in shipped_names()]:
        sys.exit(f"not a shipped recurrence: {', '.join(unknown)}")
    if (sys.platform, platform.machine()) != ("linux", "x86_64") or not machine.runs_portable_code():
        sys.exit(f"building runs the kernels: it needs Linux, an {machine.PORTABLE} processor, and no NUMBA_ settings")
    os.environ["DPDSL_CACHE_DIR"] = str(CACHE)
    CACHE.mkdir(parents=True, exist_ok=True)
    (ROOT / "dist").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE.parent) as name:
        work = Path(name)
        started = work.stat().st_mtime  # by the file system's clock, as the entries' times are
        python("build", "--outdir", work / "plain", ROOT)
        python("wheel", "unpack", "--dest", work / "unpacked", *work.glob("plain/*.whl"))
        (tree,) = work.glob("unpacked/*")
        compile_kernels(tree, names)
        copy_code(tree / "dpdsl" / store.PRECOMPILED.name, started)
        (description,) = tree.glob("*.dist-info/WHEEL")
        description.write_text(description.read_text().replace("Root-Is-Purelib: true", "Root-Is-Purelib: false"))
        python("wheel", "pack", "--dest-dir", work, tree)
        python("wheel", "tags", "--remove", *tags(), *work.glob("*.whl"))
        (built,) = work.glob("*.whl")
        print(built.replace(ROOT / "dist" / built.name))


if __name__ == "__main__":
    main(sys.argv[1:] or shipped_names())
