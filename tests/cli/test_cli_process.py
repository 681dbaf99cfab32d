"""What only a real process shows: its imports, pipes, signals and terminal."""

import contextlib
import os
import random
import re
import select
import signal
import subprocess
import sys
import time

import pytest

DPDSL = [sys.executable, "-m", "dpdsl"]
ENDLESS = ["align", "lcs", "--text", "A" * 30, "C" * 30, "--all", "--engine", "reference"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("--help", {"numba", "numpy", "rich"}),
        ("list", {"numba"}),
        ("check affine_local", {"numba"}),
        ("generate affine_local", {"numba"}),
        ("align edit_distance --text ab ba --engine reference", {"numba", "rich"}),
        ("table edit_distance --text ab ba", {"numba", "rich"}),
    ],
)
def test_a_command_imports_only_what_it_needs(command, unwanted):
    traced = [sys.executable, "-X", "importtime", "-m", "dpdsl", *command.split()]
    trace = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in trace.splitlines()}
    assert "click" in imported
    assert not imported & unwanted


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(DPDSL + ENDLESS, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"a vs b: score 0")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_file(tmp_path):
    generator = random.Random(0)
    for name in "ab":
        (tmp_path / name).write_text("".join(generator.choices("ACGT", k=300_000)))
    terminal, follower = os.openpty()
    process = subprocess.Popen(
        [*DPDSL, "score", "needleman_wunsch", "a", "b", "--variant", "full", "--engine", "scalar", "-o", "out"],
        cwd=tmp_path,
        stderr=follower,
        env=os.environ | {"TERM": "xterm"},
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(follower)
    try:
        shown = b""
        while b"scoring" not in shown:
            assert select.select([terminal], [], [], 120)[0]
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130
    finally:
        process.kill()
        os.close(terminal)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_file(tmp_path, name):
    number = getattr(signal, name)
    (tmp_path / "out").write_text("precious")
    with subprocess.Popen(
        [*DPDSL, *ENDLESS, "-o", "out"], cwd=tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        while len(list(tmp_path.iterdir())) == 1 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    assert process.returncode == -number
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def on_a_terminal(command, **environment):
    terminal, follower = os.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | environment
    with subprocess.Popen(DPDSL + command.split(), stdout=follower, stderr=follower, env=environment):
        os.close(follower)
        shown = b""
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error
            while piece := os.read(terminal, 1 << 16):
                shown += piece
    os.close(terminal)
    return shown


@pytest.mark.parametrize("command", ["generate edit_distance", "table edit_distance --text ab b"])
def test_a_terminal_gets_colour_unless_it_declines(command):
    coloured, plain = on_a_terminal(command, TERM="xterm"), on_a_terminal(command, TERM="xterm", NO_COLOR="1")
    assert coloured != plain == re.sub(rb"\x1b\[[\d;]*m", b"", coloured)


def test_explain_does_not_print_html_to_a_terminal():
    assert b"-o page.html" in on_a_terminal("explain edit_distance --text ab b")
