"""`dpdsl table` in each format."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.running.options import Options
from dpdsl.teaching.terminal import Terminal
from dpdsl.teaching.worked import Worked

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "<&\"'\\{}$%#_^~`|\t\x1b "
FILES = {
    "paths.dp": "recurrence paths(a[m], b[n])\nN[i, 0] = 1\nN[0, j] = 1\nN[i, j] = N[i-1, j] + N[i, j-1]\n"
    "termination N[m, n]\n",
    "run.dp": "recurrence run(x[m]: real)\nS[0] = 0\nS[i] = max { 0, S[i-1] + x[i] }\n"
    "termination max { S[i] for i in 0..m }\n",
    "relay.dp": "recurrence relay(a[m], b[n])\nG[0, 0] = 0\nG[i, j] = max { H[i-1, j] - 1, H[i, j-1] - 1 }\n"
    "H[i, j] = max { G[i, j], H[i-1, j-1] }\ntermination H[m, n]\n",
}
ODD_EXAMPLES = [
    ("paths.dp", "AB", "CD"),
    ("run.dp", "1,-2,3.5,1"),
    ("relay.dp", "AB", "CDE"),
    ("sp_msa", "AC", "A", "C"),
    ("general_gap", "GTTTA", "GA"),
    ("hamming", "AC", "A"),
    ("affine_local", "", ""),
    ("smith_waterman", "A", "C"),
    ("edit_distance", MARKUP, MARKUP[::-1]),
]


@pytest.fixture(autouse=True)
def folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def table(recurrence, *sequences, options="", code=0):
    arguments = ["table", recurrence, *options.split(), "--text", "--", *sequences]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def test_ascii_shows_arrows_path_and_band():
    assert table("edit_distance", "ab", "é", options="--ascii --band 1").splitlines()[:6] == [
        "D       \\xe9",
        "    [0]<   1",
        "     ^ \\",
        "a   [1]    1",
        "       \\   ^",
        "b    .    [2]",
    ]


@pytest.mark.parametrize(
    ("example", "marks"),
    [
        (ODD_EXAMPLES[0], ["←6\n", "score 6; there is no path"]),
        (ODD_EXAMPLES[1], ["[0]←[3.5]←[4.5]", "a path of 3 cells\n\nS[2] = 0    x[2] = -2\nS[3] = 3.5  x[3] = 3.5\n"]),
        (ODD_EXAMPLES[2], ["=G", "←H"]),
        (ODD_EXAMPLES[3], ["D[2, i2, i3], x1[2] = C", "↖111"]),
        (ODD_EXAMPLES[4], ["↑M(3)"]),
        (ODD_EXAMPLES[5], ["∞", "no path reaches"]),
        (ODD_EXAMPLES[6], ["-∞", "empty alignment"]),
    ],
)
def test_text_shows_any_recurrence(example, marks):
    shown = table(*example)
    assert [mark for mark in marks if mark not in shown.replace("← ", "←").replace("← ", "←")] == []


def test_letters_cannot_act_on_a_terminal():
    shown = table("edit_distance", "a\x1b\n", "\t\u202e")
    assert shown.replace("\n", "").isprintable() and "\\x1b" in shown


def test_a_narrow_terminal_gets_panels_and_colour_adds_no_text():
    worked = Worked(solver_of(dpdsl.load("edit_distance")), ("AB", "0123456789" * 2), Options())
    plain, coloured = ("".join(Terminal(40, has_colour).tables(worked)) for has_colour in (False, True))
    assert max(map(len, plain.partition("score")[0].splitlines())) <= 40
    assert "".join("".join(re.findall("^D(.*)", plain, re.MULTILINE)).split()) == "0123456789" * 2
    assert coloured != plain == re.sub(r"\x1b\[[\d;]*m", "", coloured)


def test_an_ascii_terminal_needs_no_option():
    command = [sys.executable, "-m", "dpdsl", "table", "affine_global", "--text", "A", "A"]
    shown = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"-inf" in shown.stdout and b"\\u" not in shown.stdout


def test_tsv_holds_the_exact_tables():
    a, b = 'G"T\t', "G,A"
    expected = dpdsl.load("affine_global", gap_extend=-1 / 3).tables(a, b, engine="reference")
    blocks = table("affine_global", a, b, options=f"-f tsv -p gap_extend={-1 / 3}").split("\n\n")
    for block, (name, values) in zip(blocks, expected.items(), strict=True):
        heading, *rows = csv.reader(io.StringIO(block), delimiter="\t")
        assert heading == [name, "", *b] and [row[0] for row in rows] == ["", "G", '"', "T", "\\t"]
        np.testing.assert_array_equal(np.array([row[1:] for row in rows], float), values)


@pytest.mark.parametrize("example", ODD_EXAMPLES, ids=lambda example: example[0])
def test_svg_is_well_formed_and_has_every_cell(example):
    picture = ElementTree.fromstring(table(*example, options="-f svg"))
    cells = [group.findtext(f"{SVG}text") for group in picture.iter(f"{SVG}g") if group.get("class") == "cell"]
    blocks = table(*example, options="-f tsv").split("\n\n")
    values = [value for block in blocks for row in block.splitlines()[1:] for value in row.split("\t")[1:]]
    assert [cell.replace("−", "-").replace("∞", "inf") for cell in cells] == values


def test_latex_escapes_letters():
    table("edit_distance", "\\%", "}$", options="-o table.tex")
    letters = re.findall(r"\\node\[letter.*\) \{(.*)\};", Path("table.tex").read_text())
    assert letters == ["D", "\\}", "\\$", "\\textbackslash{}", "\\%"]


def test_latex_cuts_a_wide_table_into_panels_that_hold_every_cell():
    panels = table("edit_distance", "AB", "C" * 50, options="-f latex").split("\\begin{tikzpicture}")[1:]
    assert [re.search("columns (.*?)}", panel)[1] for panel in panels] == ["0 to 16", "17 to 33", "34 to 50"]
    values = [re.findall(r"\(c0-\d+\) at .* \{\$(\d+)\$\}", panel) for panel in panels]
    assert sum(values, []) == list(map(str, range(51)))


def test_a_latex_arrow_of_several_cells_ends_at_its_source():
    assert re.search(r"\(c2-2\..*\) to\[.*\] \(c0-0\.", table("osa_distance", "ab", "ba", options="-f latex"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_stays_on_the_page():
    if subprocess.run(["kpsewhich", "tikz.sty"], capture_output=True).returncode:
        pytest.skip("needs TikZ")
    pictures = [table(*example, options="-f latex") for example in ODD_EXAMPLES]
    pictures.append(table("codon_gap", "ATGAAA", "ATG", options="-f latex --band 3"))
    pictures += [table("lcs", *pair, options="-f latex") for pair in (("A", "AC" * 22), ("AC" * 22, "A"))]
    preamble = "\\documentclass{article}\\usepackage{tikz}\\begin{document}"
    Path("all.tex").write_text("\n".join([preamble, *pictures, "\\end{document}"]))
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], capture_output=True, text=True)
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


@pytest.mark.parametrize(
    ("example", "options", "code", "message"),
    [
        (("edit_distance", "AB", "A"), "--cell 3,1", 1, "they run from 0,0 to 2,1"),
        (("edit_distance", "AB", "A"), "--cell 2,0 --band 1", 1, "outside the band"),
        (("edit_distance", "AB", "A"), "--cell x", 2, "not a cell such as 3,4"),
        (("edit_distance", "AB", "A"), "--cell 1,1 -f svg", 2, "--cell gives text"),
        (("sp_msa", "A", "C", "G"), "--band 1", 1, "has no bands"),
        (("needleman_wunsch", "A" * 301, "A"), "", 1, "too large to draw cell by cell; --format tsv"),
        (("sp_msa", "A" * 30, "C" * 30, "G" * 30), "-f svg", 1, "no reduced picture"),
    ],
)
def test_refusals(example, options, code, message):
    assert message in table(*example, options=options, code=code)
