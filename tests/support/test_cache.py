"""The disk cache can be shared, damaged or out of reach, and the answers stay right."""

import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dpdsl
from dpdsl.support.shipped import data_folder

TEXT = "recurrence count(a[m])\nN[0] = 0\nN[i] = N[i-1] + [a[i] == 'A']\ntermination N[m]"
SCRIPT = f"""
import dpdsl
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    print(dpdsl.compile({TEXT!r}).score("BANANA", engine="scalar"), bool(compiled.buffer))
"""
COMPILED, LOADED = "3 True\n", "3 False\n"


def start(cache, before="", **settings):
    environment = {**os.environ, "DPDSL_CACHE_DIR": str(cache), **settings.pop("env", {})}
    return subprocess.Popen(
        [sys.executable, "-c", before + SCRIPT], env=environment, stdout=subprocess.PIPE, text=True, **settings
    )


def run(cache, before="", **settings):
    return start(cache, before, **settings).communicate()[0]


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, laid out as an installation."""
    package = shutil.copytree(Path(dpdsl.__file__).parent, tmp_path / "site" / "dpdsl")
    for name in ("grammars", "recurrences", "generated"):
        shutil.copytree(data_folder(name), package / name, dirs_exist_ok=True)
    return package


def test_eight_processes_compile_one_kernel_at_once(tmp_path):
    processes = [start(tmp_path) for _ in range(8)]
    assert {each.communicate()[0] for each in processes} <= {COMPILED, LOADED}
    assert run(tmp_path) == LOADED


def test_a_kill_during_a_write_and_damaged_entries_cost_only_time(tmp_path):
    dies = """import os
replace = os.replace
os.replace = lambda a, b: os.kill(os.getpid(), 9) if ".object" in str(b) else replace(a, b)"""
    assert run(tmp_path, dies) == "" and list(tmp_path.glob("*.partial"))
    assert run(tmp_path) == COMPILED
    for number, entry in enumerate(tmp_path.iterdir()):
        data = entry.read_bytes()
        entry.write_bytes([data[: len(data) // 2], b"", data[:-9] + b"X" + data[-8:]][number % 3])
    assert (run(tmp_path), run(tmp_path)) == (COMPILED, LOADED)


def test_a_read_only_install_and_an_unwritable_home(tmp_path, installed):
    (home := tmp_path / "home").write_text("a file, under which not even root can write")
    before = sorted(installed.rglob("*"))
    environment = {"HOME": str(home), "XDG_CACHE_HOME": "", "PYTHONDONTWRITEBYTECODE": "1"}
    assert run("", cwd=installed.parent, env=environment) == COMPILED
    assert sorted(installed.rglob("*")) == before


def test_an_upgraded_runtime_helper_is_noticed(tmp_path, installed):
    assert [run(tmp_path / "cache", cwd=installed.parent) for _ in range(2)] == [COMPILED, LOADED]
    with (installed / "runtime" / "fronts.py").open("a") as helper:
        helper.write("# a new release\n")
    assert run(tmp_path / "cache", cwd=installed.parent) == COMPILED


def test_one_aligner_serves_many_threads():
    aligner = dpdsl.load("edit_distance").with_params()
    pairs = [("AC" * size, "AC" * size + "G" * (size % 7)) for size in range(0, 600, 9)]
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda pair: (aligner.score(*pair), aligner.align(*pair).score), pairs))
    assert found == [(len(b) - len(a),) * 2 for a, b in pairs]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_an_aligner_works_in_child_processes_with_its_file_gone(method, tmp_path):
    (path := tmp_path / "count.dp").write_text(TEXT)
    aligner = dpdsl.load(path)
    path.unlink()
    assert pickle.loads(pickle.dumps(aligner)).score("AAB") == 2
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(aligner.score, ["A", "BANANA"]) == [1, 3]
