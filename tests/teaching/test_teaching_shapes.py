"""The views of tables with ranges of their own, of further inputs, and of rules that only sum."""

import random
import re
from xml.etree import ElementTree

import pytest
from classroom import EXAMPLES, FORWARD, SHORTEST, gallery
from click.testing import CliRunner
from test_random_shapes import shaped_text
from test_teaching import example

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.api.samples import kinds_of_samples
from dpdsl.cli import main
from dpdsl.cli.play import _opening
from dpdsl.kernels.reference.interpreter import State
from dpdsl.teaching.arithmetic import Arithmetic
from dpdsl.teaching.latex import as_latex
from dpdsl.teaching.page import explanation_of
from dpdsl.teaching.play.draft import Draft, answer
from dpdsl.teaching.svg import as_svg
from dpdsl.teaching.terminal import Terminal, as_tsv

FOUR = "recurrence four(a[n])\ntable T[-1..0, 0..1, 1..n, 2..3]\nT[p, q, i, j] = max { j, T[p-1, q+1, i+1, j] + 2 }\n"


def table(name, *arguments):
    result = CliRunner().invoke(main, ["table", str(EXAMPLES / f"{name}.dp"), "--text", *arguments])
    return result.output


def assert_every_view_is_drawn(shown):
    assert "".join(Terminal(60, is_ascii=True).tables(shown)).isascii()
    picture = ElementTree.fromstring("".join(as_svg(shown)))
    drawn = {cell.get("data-key") for cell in picture.iter() if cell.get("class") == "cell"}
    assert len(drawn) == len(list(shown.states()))
    assert {key for arrow in picture.iter() for key in arrow.get("data-to", "").split()} <= drawn
    for panel in "".join(as_latex(shown)).split("\\begin{tikzpicture}"):
        nodes = set(re.findall(r"\\node\[cell.*\] \((c[\d-]+)\)", panel))
        assert set(re.findall(r"\((c[\d-]+)", panel)) == nodes
    assert shown.outcome[:8] in explanation_of(shown).html


def test_a_table_has_its_own_indices_and_arrows_in_any_direction():
    assert table("nussinov", "GACU").split("\n")[:5] == [
        "N[i, j]",
        "     0      1      2      3      4",
        "            G      A      C      U",
        "1 G  0     [0]   ← 0      1 ←(3)[1]",
        "                   ↓    ↙        ↓",
    ]


def test_the_steps_are_listed_with_their_inputs_and_choices():
    assert "K[2, 4] = 40   w[2] = 4, v[2] = 40  take" in table("knapsack", "5,4,6", "10,40,30")
    assert re.search(
        r"C\[1, 3\] = 142 +root, r = 3  from C\[1, 2\] and C\[4, 3\] and W", table("search_tree", "34,8,50")
    )


def test_a_cell_is_named_by_its_own_indices():
    assert "(K[1, -1] is outside the table)" in table("knapsack", "5,4", "10,40", "--cell", "2,3")
    assert "they run from 1,0 to 4,4" in table("nussinov", "GACU", "--cell", "0,2")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("number", range(4))
def test_random_shapes_are_filled_in_order_and_drawn(number):
    rng = random.Random(f"views {number}")
    aligner = dpdsl.compile(shaped_text(rng))
    for weights in ([], [rng.randint(0, 3) for _ in range(3)]):
        shown, seen = example(aligner, weights), set()
        for state in shown.states():
            assert seen.issuperset(shown.sources(state))
            seen.add(state)
        blocks = (block.strip("\n").split("\n")[1:] for block in "".join(as_tsv(shown)).split("\n\n"))
        written = [[float(each) for line in block for each in line.split("\t")[1:]] for block in blocks]
        assert written == [each.ravel().tolist() for each in aligner.tables(weights, engine="reference").values()]
        assert_every_view_is_drawn(shown)


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        (SHORTEST, [[0, 1, 9], [4, 0, 2], [1, 7, 0]], "=k-1"),
        (FOUR + "termination T[0, 0, 1, 3]", "AC", "↓p-1,q+1"),
        (FORWARD, "GAT", "this adds cells up"),
    ],
    ids=["three indices", "four", "sums"],
)
def test_layers_and_sums(text, given, expected):
    aligner = dpdsl.compile(text)
    shown = example(aligner, given)
    assert shown.score == aligner.score(given, engine="reference") and expected in "".join(Terminal().tables(shown))
    assert_every_view_is_drawn(shown)


def test_a_sum_shows_each_term():
    shown, state = example(dpdsl.compile(FORWARD), "GA"), State("F", (2, 1))
    [line] = Arithmetic(shown).working(state).lines
    assert line.numbers == "(0.5 * 0.25 + 0.5 * 0.25 + 0.5 * 0.25) * 0.5"
    assert line.formula.endswith("""F[1, 3] * move[3, 1]) * emit[1, index('A', "ACGT")]""")
    assert line.reads == shown.sources(state) == [("F", (1, 1)), ("F", (1, 2)), ("F", (1, 3))]


def test_further_inputs_stand_beside_their_letters():
    assert "G/40" in "".join(Terminal().tables(example("quality_affine", "GAT", "GT", "I#")))
    assert "(3,4.5)" in "".join(as_svg(example("dtw_multivariate", [[1, 2], [3, 4.5]], [[1, 2]])))
    assert "<i>q</i> = <code>40 2</code>" in dpdsl.load("quality_affine").explain("GAT", "GT", "I#").html
    lines = Arithmetic(example("protein_to_dna", "ATGGCC", "MA")).working(State("H", (6, 2))).lines
    assert lines[1].formula == "H[3, 1] + matrix(translate('G', 'C', 'C'), 'A')"


def test_a_large_table_is_a_heat_map_of_its_own_ranges(monkeypatch):
    monkeypatch.setattr("dpdsl.runtime.machine.can_compile", lambda: False)
    shown = example(gallery("knapsack", capacity=1500), [700, 600, 500], [3, 4, 5])
    picture = "".join(as_svg(shown))
    assert "<image" in picture and picture.count("h0") == len(shown.solution) == 4
    with pytest.raises(dpdsl.LimitError, match="4 by 1501 cells"):
        list(Terminal().tables(shown))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.dp")), ids=lambda path: path.stem)
def test_the_editor_opens_each_example(path):
    reply = answer(Draft(path.read_text()), {})
    assert "error" not in reply and re.search("made from|adds cells up", reply["html"])


def test_the_editor_refuses_a_large_table_before_filling_it():
    reply = answer(Draft((EXAMPLES / "knapsack.dp").read_text(), {"capacity": "1000000000"}), {})
    assert "8 by 1000000001 cells is too large" in reply["error"]


def test_the_editor_takes_qualities_and_rows_from_the_command(tmp_path):
    (tmp_path / "a.fa").write_text(">a\nGAT\n")
    (tmp_path / "b.fq").write_text("@b\nGT\n+\nI#\n")
    files = tuple(str(tmp_path / name) for name in ("a.fa", "b.fq"))
    assert _opening("quality_affine", files, (), False, False)[2] == ["GAT", "GT", "I#"]
    assert _opening("dtw_multivariate", ("1,2;3,4.5", "1,2"), (), True, False)[2] == ["1 2; 3 4.5", "1 2"]


def test_the_posterior_of_a_state_that_belongs_to_a_row_is_shown():
    aligner = dpdsl.load("profile_hmm")
    inputs = next(iter(kinds_of_samples(solver_of(aligner)))).of_size((3, 4), 0.1)
    assert '"chances"' in aligner.explain(*inputs, temperature=1).html
