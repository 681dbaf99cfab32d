import gc
import os
import shutil
import tempfile


def pytest_configure(config):
    # Compiling makes many small objects, and most of the suite's time is compiling.
    gc.set_threshold(100_000, 20, 100)
    if "DPDSL_CACHE_DIR" not in os.environ:  # workers and subprocesses inherit it
        os.environ["DPDSL_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="dpdsl-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
