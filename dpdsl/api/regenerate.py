"""`python -m dpdsl.api.regenerate [--check]`: write `generated/`, or check that it is current."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from dpdsl.errors import Unsupported
from dpdsl.kernels.module import Module
from dpdsl.kernels.registry import ALL
from dpdsl.language.checked import checked_key
from dpdsl.language.checker import check
from dpdsl.language.storage import to_json
from dpdsl.running.modules import SHOWN_RANK, module_for, typical_problem
from dpdsl.running.solver import Solver
from dpdsl.running.sums.choosing import own_sum
from dpdsl.support.shipped import INDEX, data_folder, generated_files, shipped_names, shipped_text
from dpdsl.teaching.plain.source import PLAIN_VARIANTS, plain_source


def _modules(solver: Solver) -> Iterator[tuple[str, Module]]:
    for variant in dict.fromkeys(("full", "banded", "linear", solver.recurrence.variant.replace("auto", "full"))):
        with suppress(Unsupported):
            yield variant, module_for(solver, variant, "scalar")
    problem = typical_problem(solver).compared
    for kernel in (each for each in ALL if not each.obstacle(problem)):
        yield from kernel.shipped(problem).items()
    if own_sum(problem.program):
        with suppress(Unsupported):
            yield "vector_sums", module_for(solver, "full", "vector")


def _plain_files(solver: Solver) -> Iterator[tuple[str, str]]:
    for variant in PLAIN_VARIANTS:
        with suppress(Unsupported):
            yield f"plain_{variant}.py", plain_source(solver, variant)


def files_of(name: str) -> dict[str, str]:
    text, origin = shipped_text(name), f"{name}.dp"
    recurrence = check(text, origin)
    keyed = {"checked.json": (checked_key(text, None), to_json(recurrence) + "\n")}
    for rank in (2, SHOWN_RANK) if recurrence.any_rank else ():
        keyed[f"checked_{rank}.json"] = checked_key(text, rank), to_json(check(text, origin, rank)) + "\n"
    keyed |= {f"{stem}.py": (module.key, module.render()) for stem, module in _modules(Solver(recurrence, {}))}
    index = json.dumps({file: key for file, (key, _) in keyed.items()}, indent=2) + "\n"
    plain = dict(_plain_files(Solver(recurrence, {})))
    return {INDEX: index, **{file: content for file, (_, content) in keyed.items()}, **plain}


def main(only_checks: bool) -> int:
    folder = data_folder("generated")
    generated_files().clear()  # so that nothing is made from what an older compiler left there
    wanted = {folder / name / file: text for name in shipped_names() for file, text in files_of(name).items()}
    found: dict[Path, str] = {
        path: path.read_text("utf-8") for path in folder.glob("*/*") if path.suffix in (".py", ".json")
    }
    stale = sorted(path for path in {*wanted, *found} if wanted.get(path) != found.get(path))
    for path in stale:
        if only_checks:
            print(f"generated/{path.relative_to(folder)} is out of date; run 'make generated'", file=sys.stderr)
        elif path in wanted:
            path.parent.mkdir(exist_ok=True)
            path.write_text(wanted[path], "utf-8", newline="\n")
        else:
            path.unlink()
    return int(only_checks and bool(stale))


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))
