"""`dpdsl cache`."""

from __future__ import annotations

import click

from dpdsl.cli.output import emit
from dpdsl.errors import InputError
from dpdsl.support import store
from dpdsl.support.escaping import printable


@click.command()
@click.argument("action", type=click.Choice(["show", "clear"]), default="show")
@click.option("--clear", "clears", is_flag=True, help="The same as the action clear.")
def cache(action: str, clears: bool) -> None:
    """Show the cache of compiled code, or clear it.

    DPDSL_CACHE_DIR sets its folder, and DPDSL_CACHE_SIZE its cap, such as 500M.
    """
    try:
        folder = store.cache_folder()
    except RuntimeError:
        raise InputError("there is no home folder to hold a cache; set DPDSL_CACHE_DIR") from None
    found = store.entries()
    size = _megabytes(sum(entry.size for entry in found))
    if action == "show" and not clears:
        emit([f"folder: {printable(str(folder))}\nentries: {len(found)}\nsize: {size}\n"])
        emit([f"cap: {_megabytes(store.size_cap())}\n"])
        return
    for entry in found:
        entry.path.unlink(missing_ok=True)
    emit([f"removed {len(found)} entries, {size}, from {printable(str(folder))}\n"])


def _megabytes(size: int) -> str:
    return f"{size / 2**20:.1f} MiB"
