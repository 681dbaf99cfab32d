"""Drafts on disk. A browser's own storage would not do: it belongs to one port, and each run has another."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from dpdsl.support.store import digest
from dpdsl.teaching.play.draft import Draft

_MOST_LISTED = 50


class Archive:
    """Each draft is a file that only its owner can read. It notes the `opening` of the run that last changed it."""

    def __init__(self, folder: Path, opening: Draft) -> None:
        self.folder, self._opening = folder, digest(opening)

    def keep(self, identity: Any, draft: Draft) -> None:
        path = self._path(identity)
        self.folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        with NamedTemporaryFile("w", dir=self.folder, delete=False) as file:
            json.dump({"opening": self._opening, **asdict(draft)}, file, indent=1)
        os.replace(file.name, path)

    def discard(self, identity: Any) -> None:
        self._path(identity).unlink(missing_ok=True)

    def listed(self) -> list[dict[str, Any]]:
        """The latest first. One that `resumes` was made under the same command, and from the same files, as now."""
        drafts: list[dict[str, Any]] = []
        for path in self.folder.glob("*.json"):
            with suppress(OSError, ValueError, KeyError):
                fields, changed = json.loads(path.read_bytes()), path.stat().st_mtime
                draft = asdict(Draft.from_json(fields))
                drafts.append(draft | {"id": path.stem, "time": changed, "resumes": fields["opening"] == self._opening})
        return sorted(drafts, key=lambda draft: -draft["time"])[:_MOST_LISTED]

    def _path(self, identity: Any) -> Path:
        if not (isinstance(identity, str) and re.fullmatch(r"[0-9a-f-]{36}", identity)):
            raise ValueError("a draft is named by a UUID")
        return self.folder / f"{identity}.json"
