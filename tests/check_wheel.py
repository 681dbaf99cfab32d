"""`python tests/check_wheel.py [RECURRENCE...]`: build the precompiled wheel, install it elsewhere, and use it.

From an empty cache, each method with each option must answer without Numba. With no names it builds every recurrence,
and the examples of the docs must compile only for the recurrences that they define. A path to a wheel among the
arguments is checked in place of a new one, and options go to `tools/build_wheel.py`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from check_install import ROOT, check

MOST_BYTES = 40e6
FOR_THE_DOCS = ("biopython", "ipython", "matplotlib", "pandas", "pytest", "pytest-xdist", "scipy", "torch==2.13.0")


def the_docs_compile_nothing_shipped(folder, environment):
    python, copy = folder / "env" / "bin" / "python", folder / "manual"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *FOR_THE_DOCS], env=environment, check=True)
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, copy / name)
    (copy / "tests").mkdir()
    for name in ("README.md", "tests/test_docs.py"):
        shutil.copy(ROOT / name, copy / name)
    (site,) = folder.glob("env/lib/*/site-packages")
    shutil.copy(ROOT / "tests" / "wheel_calls.py", site)
    (site / "watch.pth").write_text("import wheel_calls\n")  # the examples start processes of their own
    log = folder / "compiled.log"
    command = [python, "-m", "pytest", "-q", "-n", "auto", "-k", "examples_on_a_page"]
    status = subprocess.run(command, cwd=copy, env=environment | {"COMPILED_LOG": str(log)}).returncode
    print(f"compiled by the docs, for shipped recurrences:\n{log.read_text() or 'nothing'}")
    return not status and not log.read_text()


def main(arguments):
    names = [word for word in arguments if word.isidentifier()]
    if not (wheels := [Path(word).resolve() for word in arguments if word.endswith(".whl")]):
        output, started = ROOT / ("build/partial" if names else "dist"), time.monotonic()
        output.mkdir(parents=True, exist_ok=True)
        subprocess.run([sys.executable, ROOT / "tools" / "build_wheel.py", "--output", output, *arguments], check=True)
        print(f"built in {time.monotonic() - started:.0f} s", flush=True)
        wheels = sorted(output.glob("dpdsl-*manylinux*.whl"), key=lambda path: path.stat().st_mtime)
    subprocess.run([sys.executable, "-m", "twine", "check", wheels[-1]], check=True)
    assert wheels[-1].stat().st_size < MOST_BYTES
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check(wheels[-1], folder)
        script = shutil.copy(ROOT / "tests" / "wheel_calls.py", folder)
        sweeps = [
            subprocess.Popen(
                [folder / "env" / "bin" / "python", script, *options, *names],
                env=os.environ | {"DPDSL_CACHE_DIR": str(folder / f"empty{len(options)}")},
            )
            for options in ([], ["--random"])
        ]
        passes = [sweep.wait() for sweep in sweeps] == [0, 0]
        if not names:
            passes &= the_docs_compile_nothing_shipped(folder, os.environ | {"DPDSL_CACHE_DIR": str(folder / "docs")})
    print(f"{wheels[-1]}: {'ok' if passes else 'FAILED'}")
    return not passes


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
