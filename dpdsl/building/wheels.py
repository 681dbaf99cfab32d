"""The entries that a wheel carries, and the wheel's archive."""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from dpdsl.building.workers import Job, Signature, compiling_jobs, library_of, outcomes
from dpdsl.runtime import machine
from dpdsl.support import store

Progress = Callable[[str, int, int], None]  # what has just ended, and the numbers of jobs done and in all
_USES_VECTORS = re.compile(r"^from dpdsl\.runtime\.(lanes|words) ", re.MULTILINE)
_NO_CAP = str(1 << 40)


def entries_for(jobs: Sequence[Job], cache: Path, with_avx512: bool, progress: Progress) -> dict[str, bytes]:
    """The files of a `precompiled` folder. What `cache` or an installed wheel of dpdsl holds is not compiled again."""
    cache.mkdir(parents=True, exist_ok=True)
    for path in store.precompiled_folders[0].glob("*"):
        shutil.copyfile(path, cache / path.name)
    for path in cache.iterdir():
        os.utime(path, (0, 0))  # reading or writing an entry gives it a later time

    def run(level: str, jobs: Sequence[Job]) -> set[Signature]:
        environment = {
            **machine.settings_for(level),
            "DPDSL_CACHE_DIR": str(cache.resolve()),
            "DPDSL_CACHE_SIZE": _NO_CAP,
        }
        used: set[Signature] = set()
        for done, (job, outcome) in enumerate(outcomes(jobs, environment), 1):
            used |= outcome.signatures
            progress(job.label, done, len(jobs))
        return used

    used = run(machine.AVX2, jobs)
    if with_avx512:  # which runs AVX2's code where it has none of its own
        wider = (signature for signature in used if _USES_VECTORS.search(library_of(signature[0]).source()))
        run(machine.AVX512, compiling_jobs("AVX-512", wider))
    # Numba's own entries suit only one version of it.
    kept = (path for path in cache.iterdir() if path.stat().st_mtime and path.suffix not in (".native", ".partial"))
    return {path.name: path.read_bytes() for path in sorted(kept)}


def write_wheel(folder: Path, stem: str, tag: str, files: Mapping[str, bytes]) -> Path:
    """`stem` is NAME-VERSION. The files include its METADATA. A failure leaves no wheel."""
    info, path = f"{stem}.dist-info", folder / f"{stem}-{tag}.whl"
    is_pure = str(tag.endswith("-any")).lower()
    described = f"Wheel-Version: 1.0\nGenerator: dpdsl\nRoot-Is-Purelib: {is_pure}\nTag: {tag}\n"
    files = {name: data for name, data in files.items() if name != f"{info}/RECORD"} | {
        f"{info}/WHEEL": described.encode()
    }
    record = "".join(
        f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},{len(data)}\n"
        for name, data in files.items()
    )
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    draft = folder / f".dpdsl-{os.urandom(6).hex()}"
    try:
        with zipfile.ZipFile(draft, "x") as archive:
            for name in sorted(files, key=lambda name: name.startswith(info)):
                member = zipfile.ZipInfo(name)
                member.external_attr = 0o100644 << 16
                archive.writestr(member, files[name], zipfile.ZIP_DEFLATED)
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
