"""`dpdsl build` writes a package whose compiled code is found and used."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.building.package import Member, Package
from dpdsl.cli import main
from dpdsl.runtime import machine

needs_code = pytest.mark.skipif(
    not (machine.levels() and machine.uses_object_code()), reason="a wheel's code is not for this process"
)
# Its table has a range of its own, so one small module serves all calls.
COUNT = """
recurrence count(a[m])
param reward = 1
param matrix = scores(1, 0)
table N[0..m]
N[0] = 0
N[i] = N[i-1] + reward * matrix(a[i], 'A')
termination N[m]
"""
USE = """
import sys, my_lab
print(my_lab.__version__, my_lab.count.score("ACAA" * 9, engine="scalar"), sorted({"lark", "numba"} & set(sys.modules)))
"""
WITHOUT_AVX2 = "from dpdsl.runtime import machine; machine._host()[1].remove('avx2')"
ANOTHER_RELEASE = "from dpdsl.support import store; store.code_digest = lambda *_: 'another'"


def python(cache, *arguments, cwd=None):
    path = os.pathsep.join([os.path.dirname(dpdsl.__path__[0]), "."])
    environment = {**os.environ, "DPDSL_CACHE_DIR": str(cache), "PYTHONPATH": path}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    work = tmp_path_factory.mktemp("build")
    (work / "count.dp").write_text(COUNT)
    (work / "scores.txt").write_text("  A C\nA 5 1\nC 1 3\n")
    command = "-m dpdsl build count.dp --name my-lab --version 1.2 -p reward=2 -p matrix=scores.txt -o out"
    python(work / "cache", *command.split(), cwd=work)
    assert not (work / "cache").exists()
    assert [path.name for path in (work / "out").iterdir()] == ["my_lab-1.2-py3-none-any.whl"]
    python(
        work, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target=site", *work.glob("out/*"), cwd=work
    )
    (work / "scores.txt").unlink()
    return work / "site"


@needs_code
def test_a_package_answers_without_numba_or_lark_and_writes_nothing(installed, tmp_path):
    assert python(tmp_path / "cache", "-c", USE, cwd=installed) == "1.2 288 []\n"
    assert not (tmp_path / "cache").exists()
    assert "count: _Aligner" in (installed / "my_lab" / "__init__.pyi").read_text()


@needs_code
@pytest.mark.parametrize(
    ("change", "imported"),
    [(WITHOUT_AVX2, ["numba"]), (ANOTHER_RELEASE, ["lark", "numba"])],
    ids=["processor", "release"],
)
def test_elsewhere_a_package_compiles_from_its_files(change, imported, installed, tmp_path):
    assert python(tmp_path, "-c", change + USE, cwd=installed) == f"1.2 288 {imported}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("count.dp broken.dp --name lab", "broken.dp:4"),
        ("count.dp count.dp --name lab", "two recurrences are named 'count'"),
        ("count.dp --name 2lab", "cannot name a package"),
        ("count.dp --name json", "choose another"),
        ("count.dp --name lab --version one", "not a version"),
        ("count.dp --name lab -p rewrd=2", "reward"),
        ("count.dp --name lab -o count.dp", "cannot write"),
    ],
)
def test_a_bad_request_is_explained_and_leaves_no_wheel(arguments, message, saved, tmp_path, monkeypatch):
    saved(COUNT, "count.dp"), saved(COUNT.replace("scores(1, 0)", "= 3"), "broken.dp")
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["build", *arguments.split()], catch_exceptions=False)
    assert result.exit_code == 1 and message in result.output
    assert not list(tmp_path.rglob("*.whl"))


def test_a_package_keeps_every_kind_of_param(tmp_path):
    params = {"gap_open": -float("inf"), "gap_extend": -0.5, "free_a_start": False, "matrix": "pam250"}
    aligner = dpdsl.load("affine_semiglobal", **params)
    for name, data in Package("lab", "1").files([Member(aligner, params)]).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    code = "import lab; print(lab.affine_semiglobal)"
    assert python(os.environ["DPDSL_CACHE_DIR"], "-c", code, cwd=tmp_path) == f"{aligner}\n"
