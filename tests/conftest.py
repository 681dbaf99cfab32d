import gc
import os
import shutil
import signal
import tempfile

import pytest
from browsing import chromium

from dpdsl.running import pairs, warmup


def pytest_configure(config):
    # Compiling makes many small objects, and most of the suite's time is compiling.
    gc.set_threshold(100_000, 20, 100)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with Ctrl-C ignored
    if "DPDSL_CACHE_DIR" not in os.environ:  # workers and subprocesses inherit it
        os.environ["DPDSL_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="dpdsl-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def no_interpreting(monkeypatch):
    """Even a first, tiny call runs compiled code, through the native entry if that takes it."""
    monkeypatch.setattr(warmup, "is_cold", lambda *_: False)
    monkeypatch.setattr(pairs, "is_warm", lambda _: True)


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="input.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save
