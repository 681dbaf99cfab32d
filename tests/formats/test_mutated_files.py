"""A short run of `mutation.py`; `make fuzz-files` makes a long one."""

import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on memory")
def test_mutated_files_give_only_our_own_errors():
    script = Path(__file__).parents[1] / "mutation.py"
    run = subprocess.run([sys.executable, script, "40", "0"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert len(re.findall(r": [1-9]\d* read, [1-9]\d* refused, 0 faults", run.stdout)) == 8
