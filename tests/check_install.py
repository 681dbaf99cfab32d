"""`python tests/check_install.py [wheel] [sdist] [git]`: install each way in a fresh environment, and use the result.

The environment is made by the Python in `INSTALL_PYTHON`, or by this one.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PRECOMPILED = """
import pathlib, sys, dpdsl
from dpdsl import smith_waterman
assert smith_waterman.score("GATTACA", "TTA") == 3
assert not {"lark", "jinja2"} & set(sys.modules)
assert pathlib.Path(dpdsl.__file__).with_name("py.typed").exists()
assert "<html" in smith_waterman.explain("GATTACA", "TTA").html
"""
# Python started in a clone imports the clone's package, not the installed one.
IN_THE_CLONE = """
from dpdsl import affine_local
print(affine_local.align("TTGATTACA", "GATTACA").cigar, affine_local.score("GATTACA", "TTA", engine="scalar"))
"""


def check(requirement, folder):
    subprocess.run([os.environ.get("INSTALL_PYTHON", sys.executable), "-m", "venv", folder / "env"], check=True)
    environment = {**os.environ, "DPDSL_CACHE_DIR": str(folder / "cache")}

    def run(program, *arguments, cwd=folder):
        command = [folder / "env" / "bin" / program, *arguments]
        return subprocess.run(command, cwd=cwd, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    run("pip", "install", "--quiet", requirement)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    command, expected = re.search(r"```console\n\$ (.*?)\n(.*?)```", readme, re.DOTALL).groups()
    (folder / shlex.split(command)[2]).write_text(re.search(r"```dp\n(.*?)```", readme, re.DOTALL)[1])
    assert run(*shlex.split(command)).split() == expected.split()
    run("python", "-c", PRECOMPILED)
    assert run("python", "-c", IN_THE_CLONE, cwd=ROOT) == run("python", "-c", IN_THE_CLONE) == "7= 6\n"


def main(ways):
    with tempfile.TemporaryDirectory() as name:
        built = Path(name)
        # This builds the wheel from the sdist, so a file missing from either shows.
        subprocess.run([sys.executable, "-m", "build", "--outdir", built, ROOT], check=True, stdout=subprocess.DEVNULL)
        sources = {
            "wheel": next(built.glob("*.whl")),
            "sdist": next(built.glob("*.tar.gz")),
            "git": f"git+{ROOT.as_uri()}",
        }
        for way in ways:
            (built / way).mkdir()
            check(sources[way], built / way)
            print(f"installed from the {way}: ok")


if __name__ == "__main__":
    main(sys.argv[1:])
