"""Runs the examples in the README, the docs and the docstrings.

A page's fenced blocks run in order, in one namespace and in a folder that holds a copy of `examples/`.

| Block | Check |
|---|---|
| `pycon` | a doctest |
| `python`, `ipython` | runs without an error |
| `console` | each `$ command` gives the output under it, in which `...` is any text; with none, it must succeed |
| `dp` | compiles, and is saved as NAME.dp |
| `python generate ARGUMENTS` | is an excerpt of `dpdsl generate ARGUMENTS`, in which a line of `...` skips lines |
| any other, such as `sh` | none |
"""

import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner
from IPython.core.interactiveshell import InteractiveShell

import dpdsl
from dpdsl.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DOCUMENTED_MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "dpdsl").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
FENCED = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def trimmed(text):
    return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())


def matches(shown, output):
    pieces = map(re.escape, re.split(r"^\.\.\.$\n?|\.\.\.", trimmed(shown), flags=re.MULTILINE))
    return re.fullmatch(".*?".join(pieces), trimmed(output), re.DOTALL) is not None


def is_excerpt(shown, source):
    """Whether the lines occur in the source, at any one depth of indentation."""
    for depth in range(0, 24, 4):
        lines = textwrap.indent(shown, " " * depth).splitlines()
        pattern = "".join(r"(?:.*\n)*?" if line.strip() == "..." else re.escape(line) + "\n" for line in lines)
        if re.search(f"^{pattern}", source, re.MULTILINE):
            return True
    return False


def run_command(command):
    """The exit code and all output. Plain dpdsl commands run in this process, to share what it has compiled."""
    words = shlex.split(command.replace("\\\n", " "), comments=True)
    if words[0] == "dpdsl" and not re.search(r"[|<>;&$*]", command):
        result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
        return result.exit_code, result.output
    if os.name != "posix":
        pytest.skip("the example needs a POSIX shell")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    result = subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | {"PATH": path}
    )
    return result.returncode, result.stdout.decode()


def check_console(block, where):
    assert block.startswith("$ "), f"{where}: a console block starts with '$ '"
    for command, shown in COMMAND.findall(block):
        code, output = run_command(command)
        assert not shown.strip() or matches(shown, output), f"{where}: `{command}` gives\n{output}"
        assert code == 0 or "error" in shown.lower(), f"{where}: `{command}` fails with\n{output}"


def check_doctest(block, where, namespace):
    test = doctest.DocTestParser().get_doctest(block, namespace, where, where, 0)
    report = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append, clear_globs=False)
    assert result.attempted and not result.failed, "".join(report) or f"{where}: no '>>>' in a pycon block"
    namespace.update(test.globs)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    yield InteractiveShell.instance
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_on_a_page(page, tmp_path, monkeypatch, shell):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for found in FENCED.finditer(text):
        line = text.count("\n", 0, found.start()) + 1
        where, block = f"{page.name}:{line}", textwrap.dedent(found[3])
        match found[2].split():
            case ["pycon"]:
                check_doctest(block, where, namespace)
            case ["console"]:
                check_console(block, where)
            case ["dp"]:
                Path(f"{dpdsl.compile(block).name}.dp").write_text(block, encoding="utf-8")
            case ["python"]:
                exec(compile(block, where, "exec"), namespace)
            case ["ipython"]:
                shell().run_cell(block).raise_error()
            case ["python", *arguments]:
                _, source = run_command(shlex.join(["dpdsl", *arguments]))
                assert is_excerpt(block, source), f"{where} is not in\n{source}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?![a-z]+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", DOCUMENTED_MODULES)
def test_the_examples_in_docstrings(name):
    result = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert result.attempted and not result.failed


def test_the_checks_tell_right_from_stale():
    assert matches("score 5, ...\n...\nend\n", "score 5, gaps 2\nend\n")
    assert not matches("score 4, ...\n", "score 5, gaps 2\n")
    source = "def f():\n    if a:\n        b\n        c\n    d\n"
    assert is_excerpt("if a:\n    ...\n    c\nd\n", source)
    assert not is_excerpt("if a:\n    c\n", source)
    assert not is_excerpt("c\nd\n", source)
