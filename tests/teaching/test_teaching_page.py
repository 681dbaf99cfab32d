"""The page in a real browser."""

import random
import re

import pytest
from browsing import LAPTOP, PHONE, faults_of, layout_faults
from classroom import gallery

import dpdsl
from dpdsl.formats.records import Record

VIEWS = [
    "Table",
    "Fill",
    "Traceback",
    "Optimal paths",
    "Band",
    "Linear space",
    "Blocks",
    "Hirschberg",
    "Wavefront",
    "Posterior",
]
PATHS = "recurrence paths(a[m], b[n])\nN[i, 0] = 1\nN[0, j] = 1\nN[i, j] = N[i-1, j] + N[i, j-1]\ntermination N[m, n]"
RUN = "recurrence run(x[m]: real)\nS[0] = 0\nS[i] = max { 0, S[i-1] + x[i] }\ntermination S[m]"
LIS = """recurrence lis(x[m]: real)
L[i] = max { 1 if i > 0 as start, L[k] + 1 for k in 1..i-1 if x[k] < x[i] as extend }
termination max { L[i] for i in 1..m }"""


@pytest.fixture
def show(browser, tmp_path):
    """Opens HTML offline. The test fails if the page logs an error or asks for any other file."""
    page, path = browser.new_page(offline=True, viewport=LAPTOP), tmp_path / "page.html"
    faults = faults_of(page, path.as_uri().__eq__)

    def opened(html):
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def textbook_example():
    return dpdsl.load("edit_distance").explain("vintner", "writers").html


@pytest.fixture
def page(show, textbook_example):
    return show(textbook_example)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def cells(page, selector):
    keys = page.eval_on_selector_all(f".cell{selector}", "cells => cells.map(cell => cell.dataset.key)")
    return [tuple(map(int, key.split(",")[1:])) for key in keys]


def rows(page):
    columns = [text.split("\n") for text in page.locator("#alignment span:not(.pending)").all_text_contents()]
    return tuple(map("".join, zip(*columns, strict=True)))


def test_a_chosen_cell_shows_its_cases(page):
    page.click('[data-key="0,3,4"]')
    press(page, "ArrowLeft")
    assert page.inner_text("#verdict").startswith("D[3, 3] = 3, the smallest")
    assert [text.split("\t") for text in page.locator("#cases tr").all_inner_texts()] == [
        ["pair", "D[2, 2] + ['n' ≠ 'i']", "= 2 + 1", "= 3", "wins"],
        ["delete", "D[2, 3] + 1", "= 2 + 1", "= 3", "ties"],
        ["insert", "D[3, 2] + 1", "= 3 + 1", "= 4", ""],
    ]
    assert cells(page, ".read") == [(2, 2), (2, 3), (3, 2)]
    assert "min" in page.text_content(".statement.linked math")


def test_the_fill_steps_by_keys_buttons_and_playing(page):
    press(page, "2", "ArrowDown", "ArrowRight", "PageDown")
    page.click("#back")
    assert cells(page, ".chosen") == [(1, 1)] and len(cells(page, ".unfilled")) == 64 - 10
    assert not page.locator('[data-key="0,1,2"] > text').is_visible()
    press(page, "End", "ArrowLeft", " ")
    page.wait_for_selector(".cell.unfilled", state="detached")
    assert page.inner_text("#play") == "Play"


def test_the_traceback_builds_the_alignment_from_its_end(page):
    press(page, "3", "ArrowRight")
    assert rows(page) == ("r-", "rs")
    press(page, "End")
    alignment = dpdsl.load("edit_distance").align("vintner", "writers", engine="reference")
    assert rows(page) == alignment.rows and cells(page, ".path") == alignment.path


def test_every_optimal_path_is_shown(page):
    press(page, "4")
    for alignment in dpdsl.load("edit_distance").alignments("vintner", "writers", engine="reference"):
        assert "of 3" in page.inner_text("#caption")
        assert rows(page) == alignment.rows and cells(page, ".path") == alignment.path
        press(page, "ArrowRight")


def test_the_band_and_the_cuts_lie_over_their_cells(page):
    def under(selector):
        inside = """(shape) => [...document.querySelectorAll(".cell")].map(cell => {
            const {e, f} = cell.transform.baseVal[0].matrix;
            return shape.isPointInFill(new DOMPoint(e, f));
        })"""
        return [
            cell for cell, is_in in zip(cells(page, ""), page.eval_on_selector(selector, inside), strict=True) if is_in
        ]

    press(page, "5")
    assert under(".edge") == [(i, j) for i in range(8) for j in range(8) if abs(j - i) <= 2]
    press(page, "6")
    assert under(".stripe") == [(3, j) for j in range(8)] and under(".spot") == [(3, 3)]
    assert "shaded middle row: at the ring, (3, 3)" in page.inner_text("#caption")


def test_a_block_shows_what_its_look_up_takes_and_gives(show):
    page = show(dpdsl.load("four_russians").explain("vintner", "writers").html)
    press(page, "7", "ArrowRight")
    assert re.findall(r"\((.*?)\)", page.inner_text("#caption")) == ["1, 1, 1", "0, −1, 1", "0, 1, 1", "0, −1, 0"]
    assert cells(page, ".skipped") == [(i, j) for i in (1, 2, 4, 5) for j in (1, 2, 4, 5)]


def test_hirschberg_shows_both_rows_their_sums_and_the_cut(page):
    def distance(a, b):
        return dpdsl.load("edit_distance").score(a, b, engine="reference")

    forward = [distance("vin", "writers"[:j]) for j in range(8)]
    backward = [distance("tner", "writers"[j:]) for j in range(8)]
    press(page, "8", "ArrowRight", "ArrowRight")
    shown = [list(map(int, row.split("\t")[1:])) for row in page.locator("#panel tr").all_inner_texts()]
    assert shown[1:] == [forward, backward, list(map(sum, zip(forward, backward, strict=True)))]
    assert cells(page, ".marked") == [(3, 3)] and "3 + 2 = 5" in page.inner_text("#caption")
    assert page.text_content('[data-key="0,4,0"] > text') == str(distance("ner", "writers"))
    press(page, "End")
    assert {i for i, _ in cells(page, ".marked")} == set(range(1, 7)) and page.inner_text("#panel") == ""
    assert page.text_content('[data-key="0,4,0"] > text') == "4"


def test_the_wavefront_shows_the_furthest_cell_of_each_diagonal(page):
    table = dpdsl.load("edit_distance").tables("vintner", "writers", engine="reference")["D"]
    press(page, "9")
    for cost in range(6):
        furthest = {j - i: (i, j) for i in range(8) for j in range(8) if table[i, j] <= cost}
        assert cells(page, ".marked") == sorted(furthest.values())
        assert page.inner_text("#panel tr >> nth=1").split("\t")[1:] == [str(furthest[k][0]) for k in sorted(furthest)]
        assert ("reaches the end" in page.inner_text("#caption")) == (cost == 5)
        press(page, "ArrowRight")


def test_a_rule_leads_to_its_lines_in_each_variant(page):
    page.click(".statement >> nth=0")
    assert page.inner_text("#generated .listing:visible .linked").split("#")[0].strip() == "D[i][0] = i"
    for variant, line in {
        "full": "D[i, j] = i",
        "banded": "D[i, j - i - low] = i",
        "linear": "D[i % ROWS, j] = i",
    }.items():
        page.click(f'#generated button[data-name="{variant}"]')
        linked = page.locator("#generated .listing:visible .linked").all_text_contents()
        assert [text.strip() for text in linked[:2]] == ["# D[i, 0] = i    as delete", line]


@pytest.mark.parametrize(
    ("recurrence", "sequences", "options", "lacking", "message"),
    [
        ("affine_local", ("GATTACA", "GATCA"), {}, [], "best path"),
        ("dtw", ([1, 2.5, 3], [1, 3]), {}, [], "best path"),
        ("general_gap", ("GTTTA", "GA"), {}, ["Linear space"], "not at a fixed offset"),
        ("sp_msa", ("AC", "A", "C"), {}, ["Band", "Linear space"], "needs two sequences"),
        ("affine_local", ("", ""), {}, ["Traceback", "Linear space"], "alignment is empty"),
        ("edit_distance", ("ABCD", "A"), {"band": 1}, ["Traceback", "Optimal paths", "Linear space"], "band=3"),
        (PATHS, ("AB", "CD"), {}, ["Traceback", "Optimal paths", "Band", "Linear space"], "combines several cells"),
        (RUN, ([1, -2, 3],), {}, ["Band", "Linear space"], "needs two sequences"),
    ],
)
def test_every_view_shows_something_or_says_why_not(show, recurrence, sequences, options, lacking, message):
    aligner = dpdsl.compile(recurrence) if "\n" in recurrence else dpdsl.load(recurrence)
    page, captions = show(aligner.explain(*sequences, **options).html), ""
    assert [name for name in page.locator("#views .unavailable").all_inner_texts() if name in VIEWS[:6]] == lacking
    for number in range(1, len(VIEWS) + 1):
        for key in (str(number % 10), "End"):
            press(page, key)
            captions += page.inner_text("#caption")
    assert message in captions and "undefined" not in captions and "NaN" not in captions


def test_a_large_table_becomes_a_heat_map_whose_path_is_explained(show):
    letters = "".join(random.Random(0).choices("ACGT", k=150))
    aligner = dpdsl.load("needleman_wunsch")
    page = show(aligner.explain(letters, letters[:70] + letters[80:]).html)
    size = """async (image) => {
        const copy = Object.assign(new Image(), {src: image.href.baseVal});
        await copy.decode();
        return [copy.height, copy.width];
    }"""
    assert page.eval_on_selector("#sheets image", size) == [151, 141] and page.locator(".route").is_visible()
    corner = page.locator("#sheets image").bounding_box()
    page.mouse.click(corner["x"], corner["y"])
    assert page.inner_text("#verdict").startswith("F[0, 0] = 0")


def test_three_tables_are_readable_on_a_laptop(show, three_tables):
    page = show(three_tables)
    size = "text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a"
    assert page.eval_on_selector(".cell > text", size) >= 13
    for each in [*page.locator("#sheets svg").all(), page.locator("#cases")]:
        box = each.bounding_box()
        assert box["x"] + box["width"] <= LAPTOP["width"] and box["y"] + box["height"] <= LAPTOP["height"]


@pytest.fixture(scope="module")
def three_tables():
    return dpdsl.load("affine_global").explain("GATTACA", "GCATGCT").html


def test_arrow_keys_cross_from_table_to_table(show, three_tables):
    page = show(three_tables)
    page.click('[data-key="0,2,7"]')
    press(page, "ArrowRight")
    assert page.inner_text("#verdict").startswith("X[2, 0]")
    page.set_viewport_size(PHONE)
    page.click('[data-key="1,7,3"]')
    press(page, "ArrowDown")
    assert page.inner_text("#verdict").startswith("Y[0, 3]")


def test_on_a_phone_nothing_jumps_or_is_covered(show, three_tables):
    page = show(three_tables)
    page.set_viewport_size(PHONE)
    press(page, "2")
    page.eval_on_selector("#stepper", "stepper => stepper.scrollIntoView()")
    assert layout_faults(page, stride=5) == {}
    assert page.locator("#position").bounding_box()["width"] > 300
    formula, button = (page.locator(f".statement >> nth=1 >> {part}").bounding_box() for part in ("math", "button"))
    assert formula["y"] + formula["height"] <= button["y"]


@pytest.mark.parametrize("button", ["#views [aria-pressed=true]", "#larger", "#generated button", ".statement button"])
def test_space_plays_on_after_a_click(page, button):
    press(page, "2", "ArrowDown")
    page.click(button)
    press(page, " ")
    assert page.inner_text("#play") == "Pause" and int(page.input_value("#position")) >= 8


def test_a_table_too_large_to_read_hides_its_numbers_until_it_is_zoomed(show):
    page = show(dpdsl.load("lcs").explain("ACGT" * 10, "GT").html)
    assert not page.is_visible(".cell > text") and "+ shows the numbers" in page.inner_text("#keys")
    press(page, "+")
    assert page.is_visible(".cell > text")


def test_params_that_a_matrix_overrides_are_not_shown(show):
    aligner = dpdsl.load("needleman_wunsch")
    for shown, names in ((aligner, "match mismatch gap matrix"), (aligner.with_params(matrix="PAM250"), "gap matrix")):
        assert re.findall(r"(\w+) =", show(shown.explain("AW", "W").html).inner_text("#params")) == names.split()


@pytest.mark.parametrize(
    ("recurrence", "sequences"),
    [("osa_distance", ("abcd", "badc")), ("general_gap", ("GTTTAC", "GACGG")), (LIS, ([3, 1, 4, 1, 5, 2],))],
    ids=["swap", "gaps", "lis"],
)
def test_an_arrow_of_several_cells_ends_at_its_source(show, recurrence, sequences):
    aligner = dpdsl.compile(recurrence) if "\n" in recurrence else dpdsl.load(recurrence)
    ends = """(heads) => heads.map((head) => {
        const tip = head.getPointAtLength(0).matrixTransform(head.getScreenCTM());
        const distance = (cell) => Math.hypot(cell.getScreenCTM().e - tip.x, cell.getScreenCTM().f - tip.y);
        const [nearest] = [...head.ownerSVGElement.querySelectorAll(".cell")].sort((a, b) => distance(a) - distance(b));
        return [nearest.dataset.key, head.parentNode.dataset.to.split(" ")[0]].map((key) => key.slice(2));
    })"""
    found = show(aligner.explain(*sequences).html).eval_on_selector_all(".arrow .head", ends)
    assert found and all(reached == source for reached, source in found)


def test_a_recurrence_that_aligns_nothing_shows_its_steps(show):
    page = show(dpdsl.compile(LIS).explain([3, 1, 4, 1, 5, 2]).html)
    steps = ["L[1] = 1\nx[1] = 3\nstart", "L[3] = 2\nx[3] = 4\nextend", "L[5] = 3\nx[5] = 5\nextend"]
    assert page.locator("#alignment span").all_text_contents() == steps
    press(page, "3")
    assert page.locator("#alignment span:not(.pending)").all_text_contents() == steps[2:]


def test_names_letters_and_comments_stay_text(show):
    markup = "</script><b id=x>&amp;\"'"
    aligner = dpdsl.compile(f"# {markup}\n" + PATHS.replace("N[i, j-1]", f"N[i, j-1] + [a[i] == '<'] # {markup}"))
    page = show(aligner.explain(Record(markup, markup), [markup, "<!--", "\udc80"]).html)
    assert page.locator("#x").count() == 0
    assert page.inner_text("header").count(markup) == 4
    assert markup in page.text_content("#sheets") and "['''" in page.inner_text("#cases")


def test_a_notebook_shows_the_page_in_a_frame(show):
    frame = show(dpdsl.load("lcs").explain("HUMAN", "CHIMP")._repr_html_()).frame_locator("iframe")
    frame.locator('[data-key="0,1,2"]').click()
    assert frame.locator("#verdict").inner_text().startswith("L[1, 2] = 1")


def test_the_traceback_of_a_tree_follows_every_source(show):
    page = show(gallery("nussinov").explain("GGGAAAUCC").html)
    assert "N by i down, then j up" in page.inner_text("#caption")
    press(page, "2")
    assert cells(page, ".chosen") == [(9, 0)]
    press(page, "3", "ArrowRight", "ArrowRight")
    assert "N[3, 7] took its value from N[3, 3] and N[4, 7] (split, k = 3)" in " ".join(
        page.inner_text("#caption").split()
    )
    assert sorted(cells(page, ".path")) == [(1, 9), (2, 8), (3, 3), (3, 7), (4, 7)]
    assert page.locator('[data-key="0,3,7"] .arrow.path').count() == 2


def test_the_posterior_shades_each_cell_and_states_its_temperature(show):
    aligner = dpdsl.load("edit_distance")
    page = show(aligner.explain("vintner", "writers", temperature=0.5).html)
    chances = aligner.posterior("vintner", "writers", temperature=0.5, engine="reference")["D"]
    assert "At temperature 0.5, a path has the weight exp(−score / 0.5)" in page.inner_text("#caption")
    shares = page.eval_on_selector_all(".cell", "cells => cells.map(cell => +cell.style.getPropertyValue('--share'))")
    assert shares == pytest.approx(chances.ravel().tolist(), rel=1e-2)
    page.click('[data-key="0,4,4"]')
    assert f"it is {chances[4, 4]:.3g}." in page.inner_text("#caption")
    press(page, "1")
    assert page.text_content('[data-key="0,7,7"] > text') == "5" and not page.is_visible("#chances")
    press(page, "0")
    assert page.text_content('[data-key="0,7,7"] > text') == "1" and page.is_visible("#chances")
