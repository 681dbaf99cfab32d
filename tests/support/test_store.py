"""The cache's cap, its permissions and its command."""

import os
import stat
import time

import pytest
from click.testing import CliRunner

from dpdsl.cli import main
from dpdsl.support import store


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DPDSL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def name(number):
    return f"{store.digest(number)}.native"


def test_the_least_recently_used_entries_make_room(folder, monkeypatch):
    monkeypatch.setenv("DPDSL_CACHE_SIZE", "10K")
    for number in range(40):
        store.write(name(number), bytes(1000))
        os.utime(folder / name(number), (number, number))
        assert store.read(name(0)) == bytes(1000)
        assert sum(path.stat().st_size for path in folder.iterdir()) <= 10 * 1024
    assert store.read(name(39)) and not store.read(name(20))
    assert store.cached(name("large"), lambda: bytes(20_000), bytes) == bytes(20_000)
    assert store.read(name(39))


def test_only_abandoned_partial_files_are_swept(folder):
    folder.mkdir()
    old, new = (folder / f"{store.digest(number)}.partial" for number in range(2))
    old.touch(), new.touch()
    os.utime(old, (time.time() - 7200,) * 2)
    store.write(name(0), b"code")
    assert set(folder.iterdir()) == {new, folder / name(0)}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize(("umask", "modes"), [(0o022, [0o755, 0o644]), (0, [0o755, 0o644]), (0o077, [0o700, 0o600])])
def test_others_may_read_the_cache_but_never_write_it(folder, umask, modes):
    before = os.umask(umask)
    try:
        store.write(name(0), b"code")
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, folder / name(0))] == modes


@pytest.mark.parametrize("clear", ["clear", "--clear"])
def test_the_command_shows_and_clears_only_the_caches_own_files(folder, clear):
    assert "entries: 0\n" in CliRunner().invoke(main, ["cache"]).stdout
    store.write(name(0), bytes(1 << 20))
    store.write(f"{store.digest(1)}.other", b"code")
    theirs = {folder / "notes.txt", folder / f"{store.digest(2)}.png"}
    for path in theirs:
        path.write_text("precious")
    assert CliRunner().invoke(main, ["cache"]).stdout == (
        f"folder: {folder}\nentries: 2\nsize: 1.0 MiB\ncap: 1024.0 MiB\n"
    )
    assert CliRunner().invoke(main, ["cache", clear]).stdout.startswith("removed 2 entries")
    assert set(folder.iterdir()) == theirs
