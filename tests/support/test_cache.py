"""The disk cache can be shared, damaged or out of reach, and the answers stay right."""

import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

import dpdsl
from dpdsl.runtime import machine
from dpdsl.support import store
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


@pytest.mark.slow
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


MANY_CALLS = """
import dpdsl
print({dpdsl.load("edit_distance").score("kitten", "sitting") for _ in range(20)})
"""


@pytest.mark.parametrize("way", ["program", "file"])
def test_numba_switched_off_without_the_environment(way, tmp_path):
    if way == "file":
        pytest.importorskip("yaml")
        (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    before = "import numba; numba.config.DISABLE_JIT = True" * (way == "program") + MANY_CALLS
    environment = {"PYTHONPATH": str(Path(dpdsl.__file__).parent.parent)}
    assert run(tmp_path / "cache", before, cwd=tmp_path, env=environment) == "{3}\n" + LOADED
    assert not [*tmp_path.glob("cache/*.names"), *tmp_path.glob("cache/*.object")]


@pytest.mark.parametrize("without_object_code", ["0", "1"])
def test_entries_that_pass_their_checksum_but_are_useless_are_rebuilt(without_object_code, tmp_path, monkeypatch):
    environment = {"DPDSL_NO_OBJECT_CODE": without_object_code}
    assert run(tmp_path, env=environment) == COMPILED
    monkeypatch.setenv("DPDSL_CACHE_DIR", str(tmp_path))
    for entry in store.entries():
        store.write(entry.path.name, store.read(entry.path.name)[:-20])
    assert [run(tmp_path, env=environment) for _ in range(2)] == [COMPILED, LOADED]


def test_another_python_or_numba_compiles_its_own_code(tmp_path):
    assert run(tmp_path) == COMPILED
    assert run(tmp_path, "import sys; sys.version += ' again'") == COMPILED
    assert numba.__version__ in str(machine.compiler_versions())


FORKS = f"""
import os, signal, threading, time, warnings, dpdsl
from dpdsl.runtime import exporting
from llvmlite.binding import ffi
warnings.simplefilter("ignore")
aligner, is_inside, parent = dpdsl.compile({TEXT!r}), threading.Event(), os.getpid()
def slowly(*arguments, exported=exporting.exported):
    if os.getpid() == parent:
        with ffi.lib._lock:
            is_inside.set()
            time.sleep(0.3)
    return exported(*arguments)
exporting.exported = slowly
threading.Thread(target=aligner.score, args=["A"], kwargs=dict(engine="scalar")).start()
is_inside.wait()
if not os.fork():
    signal.alarm(60)
    os._exit(aligner.score("BANANA", engine="scalar"))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork") or not machine.uses_object_code(), reason="needs fork and object code")
def test_a_child_forked_while_another_thread_compiles(tmp_path):
    assert run(tmp_path, FORKS) == "3\n" + LOADED
