"""The time from an edit in `dpdsl play` until its tables are painted. It needs Chromium."""

from __future__ import annotations

import shutil
import statistics
import threading
from collections.abc import Iterator
from functools import partial

from data import Data
from harness import Row, Trial

from dpdsl.support.shipped import shipped_text
from dpdsl.teaching.play.draft import Draft
from dpdsl.teaching.play.server import Playground

_EDITS, _WANTED_SECONDS, _PAUSE_MILLISECONDS = 15, 0.1, 600
_TIMED_EDIT = """async ([selector, text]) => {
    const [field, start] = [document.querySelector(selector), performance.now()];
    const board = document.getElementById("board");
    field.value = text;
    field.dispatchEvent(new Event("input"));
    await new Promise((replaced) => new MutationObserver((_, observer) => {
        if (!board.isConnected) replaced(observer.disconnect());
    }).observe(board.parentNode, { childList: true }));
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return (performance.now() - start) / 1000;
}"""


def _measure(name: str) -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    text = shipped_text(name)
    edits = {
        "its text": [("#recurrence-field", text.replace("mismatch = -", f"mismatch = -{k}", 1)) for k in range(_EDITS)],
        "a sequence": [("[name=a]", "GATTAC" + "CGTA"[k % 4]) for k in range(_EDITS)],
    }
    with Playground(Draft(text), {}) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for part, changes in edits.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(server.url)
            seconds = []
            for change in changes:
                page.wait_for_selector("#page[aria-busy=false]")
                page.wait_for_timeout(_PAUSE_MILLISECONDS)
                seconds.append(page.evaluate(_TIMED_EDIT, change))
            yield Row(f"`play {name}`, an edit of {part}", "the aim", statistics.median(seconds), _WANTED_SECONDS, 1)
        server.shutdown()


def trials(data: Data) -> Iterator[Trial]:
    return (Trial(f"`play {name}`", partial(_measure, name)) for name in ("needleman_wunsch", "affine_global"))
