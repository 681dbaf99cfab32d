"""Chromium for the tests of the pages. They skip without it, unless DPDSL_REQUIRE_BROWSER is set, as it is in CI."""

import os
import shutil
from contextlib import contextmanager

import pytest

LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 664}
_OFF_THE_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("DPDSL_REQUIRE_BROWSER") else pytest.skip
        give_up("needs Chromium, which 'make browser' installs on Debian")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox does not start as root
        yield playwright.chromium.launch(
            executable_path=path, chromium_sandbox=not is_root, args=["--disable-gpu", *_OFF_THE_NETWORK]
        )


def faults_of(page, is_expected):
    """A list that gathers the page's errors, and its requests for any address that is not expected."""
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: is_expected(request.url) or faults.append(request.url))
    return faults


def layout_faults(page, stride=1):
    """Steps through the open view, and gives what moved, and what was out of sight, at which steps."""
    script = """(stride) => {
        const [faults, slider] = [{}, document.getElementById("position")];
        const box = (selector) => document.querySelector(selector)?.getBoundingClientRect();
        const places = () => String([scrollY, ...["#position", "#sheets", "#working", "#code"].map((id) => box(id).y)]);
        const first = places();
        for (let step = 0; step <= slider.max; step += stride) {
            slider.value = step;
            slider.dispatchEvent(new Event("input"));
            const [cell, pane] = [box(".cell.chosen > rect"), box("#sheets")];
            const [top, bottom] = [Math.max(pane.top, 0), Math.min(pane.bottom, innerHeight)];
            const isAside = cell?.left < pane.left || cell?.right > pane.right;
            const isHidden = isAside || cell?.top < top || cell?.bottom > bottom;
            const isCut = box("#cases").bottom > Math.min(box("#working").bottom, innerHeight);
            const found = { moved: places() !== first, cell: isHidden, cases: isCut };
            for (const name in found) if (found[name]) (faults[name] ??= []).push(step);
        }
        return faults;
    }"""
    return page.evaluate(script, stride)
