"""`dpdsl play`: its answers, its server on 127.0.0.1, and its editor in a real browser."""

import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from browsing import LAPTOP, faults_of, layout_faults
from click.testing import CliRunner

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.teaching.play.archive import Archive
from dpdsl.teaching.play.draft import Draft, answer
from dpdsl.teaching.play.server import MOST_BYTES, Playground

GLOBAL = shipped_text("needleman_wunsch")
WEIGHTS = "recurrence w(a[m])\nparam w[1..m] = 1\nS[0] = 0\nS[i] = S[i-1] + w[i]\ntermination S[m]"
ENDLESS = "recurrence e(a[m])\nS[i] = sum(k % 2 for k in 1..2000000000)\ntermination S[m]"
MATRIX = "  A C\nA 7 0\nC 0 7\n"


def score_in(reply):
    return reply["html"].partition("<small>score</small> ")[2].partition("<")[0]


def draft_json(recurrence=GLOBAL, sequences=("AC", "AC"), **params):
    return json.dumps({"recurrence": recurrence, "params": params, "sequences": sequences, "open_tabs": []})


def request(url, body=None, **headers):
    address = urlsplit(url)
    connection = http.client.HTTPConnection("127.0.0.1", address.port, timeout=60)
    connection.request("GET" if body is None else "POST", address.path, body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@contextmanager
def serving(opening=None, **options):
    with Playground(opening or Draft(GLOBAL), {}, **options) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(folder=tmp_path_factory.mktemp("drafts")) as running:
        yield running


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_recurrence_opens_on_an_example(name):
    reply = answer(Draft(shipped_text(name)), {})
    texts = [each["text"] for each in reply["sequences"] if each["text"]]
    printed = CliRunner().invoke(main, ["score", name, "--engine", "reference", "--text", *texts]).stdout
    assert float(score_in(reply)) == pytest.approx(float(printed.split()[-1]), rel=1e-5)


@pytest.mark.parametrize(
    ("draft", "error"),
    [
        (Draft(GLOBAL.replace("i * gap", "i * gpa")), "recurrence:10:15: error: unknown name 'gpa'"),
        (Draft(""), "the header is missing"),
        (Draft(GLOBAL, {"gap": "-"}), "param gap: '-' is not a finite number"),
        (Draft(GLOBAL, {"matrix": "PAM250", "match": "2"}), "not both"),
        (Draft(GLOBAL, {}, ["A" * 100, "C" * 100]), "101 by 101 cells is too large"),
        (Draft(shipped_text("general_gap"), {}, ["A" * 60, "C" * 60]), "too large"),
        (Draft(shipped_text("sp_msa"), {}, [""]), "one or more sequences"),
        (Draft(shipped_text("dtw"), {}, ["1 x"]), "sequence"),
        (Draft(WEIGHTS.replace("w[i]\n", "1 // (i - 2)\n")), "line 4: division by zero"),
    ],
)
def test_a_bad_draft_gets_its_error(draft, error):
    reply = answer(draft, {})
    assert error in reply["error"] and "html" not in reply


def test_a_matrix_takes_the_place_of_the_fields_that_it_overrides():
    reply = answer(Draft(GLOBAL, {"matrix": "blosum62", "match": " ", "gone": "1"}, ["W", "W"]), {})
    assert [each["name"] for each in reply["params"]] == ["gap", "matrix"] and score_in(reply) == "11"


@pytest.mark.parametrize("name", shipped_names())
def test_a_field_takes_its_own_hint(name):
    opened = answer(Draft(shipped_text(name)), {})
    hints = {param["name"]: param["default"] for param in opened["params"]}
    assert score_in(answer(Draft(shipped_text(name), hints), {})) == score_in(opened)


@pytest.mark.parametrize(
    ("fields", "params"),
    [
        ({"gap": "−1.5 ", "match": "3"}, {"gap": -1.5, "match": 3}),
        ({"gap": "-1e-7", "matrix": "blosum62"}, {"gap": -1e-7, "matrix": "BLOSUM62"}),
        ({"gap": "-inf", "matrix": "scores(5, -4)"}, {"gap": float("-inf"), "match": 5, "mismatch": -4}),
        ({"gap": "-2 * match", "match": "4"}, {"gap": -8, "match": 4}),
        ({"matrix": "IUPAC(2, -3)"}, {"matrix": "IUPAC(2, -3)"}),
    ],
)
def test_the_downloaded_text_has_the_fields_as_its_defaults(fields, params):
    reply = answer(Draft(GLOBAL, fields), {}, "recurrence")
    aligners = dpdsl.compile(reply["text"]), dpdsl.load("needleman_wunsch", **params)
    ours, wanted = (aligner.score("GATTNCA", "GCATGCT", engine="reference") for aligner in aligners)
    assert ours == wanted and not reply["unwritten"] and "# added once per gap column" in reply["text"]


def test_a_value_that_the_language_cannot_write_stays_out_of_the_downloaded_text(saved):
    path = str(saved(MATRIX))
    preset = {("matrix", path): solver_of(dpdsl.load("needleman_wunsch", matrix=path)).values["matrix"]}
    for text, name, field in ((GLOBAL, "matrix", path), (WEIGHTS, "w", "5, 6")):
        reply = answer(Draft(text, {name: field}), preset, "recurrence")
        assert (reply["text"], reply["unwritten"]) == (text, [name])


def test_spaces_around_a_sequence_are_no_letters():
    assert score_in(answer(Draft(GLOBAL, {}, ["ACGT ", "\u00a0ACGT\t"]), {})) == "4"


def test_a_typed_path_is_never_opened(tmp_path):
    (matrix := tmp_path / "matrix").write_text(MATRIX)
    (weights := tmp_path / "weights").write_text("5\n6\n")
    assert "unknown matrix" in answer(Draft(GLOBAL, {"matrix": str(matrix)}, ["A", "A"]), {})["error"]
    assert "unknown matrix" in answer(Draft(GLOBAL.replace("(match, mismatch)", f'("{matrix}")')), {})["error"]
    assert "not a finite number" in answer(Draft(WEIGHTS, {"w": str(weights)}, ["AB"]), {})["error"]
    assert score_in(answer(Draft(WEIGHTS, {"w": "5, 6"}, ["AB"]), {})) == "11"


def test_the_server_answers_only_its_own_page(server):
    address, port = server.socket.getsockname()
    assert address == "127.0.0.1"
    for body, route in ((None, ""), (draft_json(), "tables")):
        url = server.url + route
        assert request(url, body)[0] == request(url, body, Host=f"localhost:{port}")[0] == 200
        assert request(url, body, Host=f"elsewhere.example:{port}")[0] == 403
        assert request(url, body, Origin="http://elsewhere.example")[0] == 403
        assert request(url.replace(server.token, server.token[:-1]), body)[0] == 403
    assert request(f"http://127.0.0.1:{port}/")[0] == 403
    assert request(server.url + "../pyproject.toml")[0] == 404


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        ("#" * (MOST_BYTES + 1), {}, 413),
        ("#" * 100 * MOST_BYTES, {}, 413),
        ("", {"Content-Length": "-1"}, 411),
        ("{", {}, 400),
        ("[" * 5000, {}, 400),
        (draft_json(sequences=[1, 2]), {}, 400),
    ],
    ids=["large", "huge", "negative", "cut", "deep", "numbers"],
)
def test_a_bad_request_is_refused(server, body, headers, status):
    assert request(server.url + "tables", body, **headers)[0] == status


def test_slow_work_and_slow_requests_are_stopped_and_the_server_goes_on():
    with serving(seconds=1) as server, socket.create_connection(server.server_address, timeout=60) as slow:
        host = urlsplit(server.url).netloc
        slow.sendall(f"POST /{server.token}/tables HTTP/1.1\r\nHost: {host}\r\nContent-Length: 9\r\n\r\n{{".encode())
        assert "stopped after 1 seconds" in request(server.url + "tables", draft_json(ENDLESS))[1]
        assert b" 408 " in slow.recv(100)
        assert score_in(json.loads(request(server.url + "tables", draft_json(WEIGHTS))[1])) == "2"


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C")
def test_the_command_reads_its_files_once_and_neither_compiles_nor_writes(tmp_path):
    (tmp_path / "mine.mat").write_text(MATRIX)
    (tmp_path / "pair.fa").write_text(">x\nACA\n>y\nAA\n")
    (tmp_path / "numba.py").write_text("raise ImportError('play must not compile')")
    command = [sys.executable, "-m", "dpdsl", "play", "needleman_wunsch", "pair.fa", "-p", "matrix=mine.mat"]
    settings = {"DPDSL_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--no-browser"], cwd=tmp_path, env=os.environ | settings, **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            (tmp_path / "mine.mat").unlink()
            before = sorted(tmp_path.rglob("*"))
            assert '"sequences":["ACA","AA"]' in request(url)[1]
            for route in ("tables", "page"):
                body = draft_json(f"{GLOBAL}# {time.time()}", ["ACA", "AA"], matrix="mine.mat")
                assert score_in(json.loads(request(url + route, body)[1])) == "12"
            assert sorted(tmp_path.rglob("*")) == before
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "Ctrl-C ends dpdsl play.\n" and process.returncode == 0


def test_a_port_in_use_is_an_error(server):
    result = CliRunner().invoke(main, ["play", "--no-browser", "--port", str(server.server_address[1])])
    assert result.exit_code == 1 and "cannot listen on port" in result.output


def test_drafts_outlive_the_server_and_resume_under_the_same_command(tmp_path):
    draft, identity = Draft(WEIGHTS, {"w": "3"}, inputs={"a: letter": "AB"}), str(uuid.uuid4())
    Archive(tmp_path, Draft(GLOBAL)).keep(identity, draft)
    (tmp_path / "damaged.json").write_text("{")
    for opening, resumes in ((GLOBAL, True), (GLOBAL + "# changed on disk", False)):
        (listed,) = Archive(tmp_path, Draft(opening)).listed()
        assert (Draft.from_json(listed), listed["id"], listed["resumes"]) == (draft, identity, resumes)
    with pytest.raises(ValueError, match="UUID"):
        Archive(tmp_path, draft).keep("mine", draft)


@pytest.fixture
def editor(browser, server):
    for path in server.archive.folder.iterdir():
        path.unlink()
    page = browser.new_page(viewport=LAPTOP)
    faults = faults_of(page, lambda url: url.startswith((server.url, "blob:")))
    page.goto(server.url)
    yield settled(page)
    if not page.is_closed():
        page.evaluate("sendUnsent()")  # or the next test might open on this draft
        page.close()
    assert faults == []


def settled(page):
    page.wait_for_selector("#page[aria-busy=false]")
    return page


def score_on(page):
    return int(settled(page).inner_text("#score").split()[-1])


def test_the_page_follows_each_field_and_keeps_its_view(editor):
    aligner = dpdsl.load("needleman_wunsch", gap=-1)
    editor.click("#views button >> text=Traceback")
    editor.fill("[name=gap]", "-1")
    editor.fill("[name=a]", "")
    editor.keyboard.type("GC 2TG")
    assert score_on(editor) == aligner.score("GC 2TG", "GCATGCT", engine="reference")
    assert editor.inner_text("#views [aria-pressed=true]") == "Traceback"
    editor.fill("#recurrence-field", shipped_text("edit_distance"))
    assert score_on(editor) == 4 and editor.locator("#param-fields input").count() == 0
    editor.reload()
    assert score_on(editor) == 4


def test_a_view_or_listing_is_worked_out_once_it_is_opened(editor):
    editor.click("#views button >> text=Hirschberg")
    assert "forward pass" in settled(editor).inner_text("#caption")
    editor.click('#generated button[data-name="plain memoised"]')
    editor.fill("[name=gap]", "-7")
    code = settled(editor).inner_text("#generated .listing:visible")
    assert "@cache" in code and "gap=-7" in code
    editor.click("#generated button >> text=reversed.dp")
    assert "needleman_wunsch_reversed" in settled(editor).inner_text("#generated .listing:visible")


def test_code_and_mathematics_out_of_sight_follow_after_a_pause(editor):
    editor.set_viewport_size({"width": 1366, "height": 400})
    editor.fill("#recurrence-field", GLOBAL.replace("gap", "indel"))
    editor.wait_for_selector("#generated .listing:has-text('indel=-2')")
    assert "indel" in editor.text_content(".statement.linked math")


def test_three_tables_keep_their_numbers_beside_the_editor(editor):
    editor.fill("#recurrence-field", shipped_text("affine_global"))
    editor.fill("[name=a]", "GATTACAGATTA")
    assert settled(editor).locator("#sheets svg").count() == 3 and editor.is_visible(".cell > text")


def test_the_fill_of_three_tables_stays_in_a_laptops_window(editor):
    editor.select_option("#menu", "affine_global")
    settled(editor).click("#views button >> text=Fill")
    assert layout_faults(settled(editor), stride=5) == {}
    assert editor.eval_on_selector("#sheets", "pane => pane.scrollHeight <= pane.clientHeight")
    size = "text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a"
    assert editor.eval_on_selector(".arrow text", size) > 10.9


def test_playing_goes_on_through_an_edit(editor):
    editor.focus("#views button >> text=Fill")
    editor.keyboard.press("Enter")
    editor.keyboard.press(" ")
    editor.fill("[name=gap]", "-3")
    assert settled(editor).inner_text("#play") == "Pause"


def test_an_error_shows_until_it_is_mended(editor):
    editor.fill("#recurrence-field", GLOBAL.replace("i * gap", "i * gpa"))
    assert "did you mean 'gap'?" in settled(editor).inner_text("#messages")
    assert "gpa" in editor.inner_text(".faulty") and editor.locator(".stale .cell").count() == 64
    editor.fill("#recurrence-field", GLOBAL)
    assert score_on(editor) == -1 and not editor.is_visible("#messages") and not editor.is_visible(".stale")


def test_what_is_typed_stays_text(editor):
    markup = "</script></textarea><b id=x>&amp;"
    editor.fill("#recurrence-field", f"# {markup}\n" + GLOBAL.replace("added", markup).partition("\n")[2])
    editor.fill("[name=a]", markup)
    assert markup in settled(editor).inner_text("header") and editor.locator("#x").count() == 0
    editor.fill("[name=gap]", markup)
    assert markup in settled(editor).inner_text("#messages") and editor.locator("#x").count() == 0


def test_the_recurrence_and_the_page_can_be_downloaded(editor):
    text = shipped_text("lcs") + "# ≤\n"
    editor.fill("#recurrence-field", text)
    page = dpdsl.compile(text).explain("GATTACA", "GCATGCT").html
    for button, name, content in (("#save-recurrence", "lcs.dp", text), ("#save-page", "lcs.html", page)):
        with settled(editor).expect_download() as download:
            editor.click(button)
        assert download.value.suggested_filename == name
        assert download.value.path().read_text(encoding="utf-8") == content


def test_a_cells_cases_are_worked_out_once_it_is_chosen(editor):
    editor.click('[data-key="0,1,5"]')
    assert settled(editor).inner_text("#verdict").startswith("F[1, 5] = −7")
    editor.fill("[name=gap]", "-3")
    assert settled(editor).inner_text("#verdict").startswith("F[1, 5] = −11")
    editor.click("#views button >> text=Fill")
    settled(editor).click("#forward")
    assert settled(editor).inner_text("#verdict").startswith("F[0, 1] = −3")


def downloaded(page):
    with settled(page).expect_download() as download:
        page.click("#save-recurrence")
    return download.value.path().read_text(encoding="utf-8")


def fields_on(page):
    fields = "inputs => Object.fromEntries(inputs.filter(input => input.value).map(input => [input.name, input.value]))"
    return settled(page).eval_on_selector_all(".fields input", fields)


def test_a_reload_keeps_the_draft_the_view_and_the_step(editor):
    editor.fill("[name=gap]", "-3")
    editor.click('#generated button[data-name="plain memoised"]')
    settled(editor).click("#views button >> text=Fill")
    for _ in range(3):
        settled(editor).click("#forward")
    editor.reload()
    assert settled(editor).inner_text("#counter") == "4 / 64" and "F[0, 3] = −9" in editor.inner_text("#verdict")
    assert "@cache" in editor.inner_text("#generated .listing:visible")


def test_a_draft_outlives_its_tab_until_it_is_discarded(editor, browser, server):
    editor.fill("[name=gap]", "-3")
    editor.fill("#recurrence-field", GLOBAL + "# mine")
    editor.close(run_before_unload=True)  # sooner than a pause in the typing
    with browser.new_page() as later:
        deadline = time.monotonic() + 30
        while "# mine" not in str(server.archive.listed()) and time.monotonic() < deadline:
            time.sleep(0.02)
        later.goto(server.url)
        assert fields_on(later)["gap"] == "-3" and later.input_value("#recurrence-field").endswith("# mine")
        assert "draft of" in later.inner_text("#menu :checked")
        later.once("dialog", lambda dialog: dialog.accept())
        later.click("#discard")
        later.wait_for_selector("#discard", state="hidden")
        assert "gap" not in fields_on(later) and server.archive.listed() == []


def test_a_draft_that_cannot_be_kept_says_so(editor, server, monkeypatch, saved):
    monkeypatch.setattr(server.archive, "folder", saved("") / "drafts")
    editor.fill("[name=gap]", "-3")
    assert "not kept" in editor.wait_for_selector("#unkept").inner_text() and score_on(editor) == -1


def test_a_field_shows_in_the_text_and_the_download_until_its_default_changes(editor):
    editor.fill("[name=gap]", "-5")
    assert editor.inner_text('#lines [data-override="-5"] s') == "-2"
    assert downloaded(editor) == GLOBAL.replace("gap = -2", "gap = -5")
    editor.fill("#recurrence-field", GLOBAL.replace("needleman_wunsch", "mine") + "?")
    editor.fill("[name=gap]", "-6")
    assert downloaded(editor).endswith("?\n# Run with -p gap=-6\n")
    editor.fill("#recurrence-field", GLOBAL.replace("needleman_wunsch", "mine"))
    editor.fill("#recurrence-field", GLOBAL.replace("needleman_wunsch", "renamed"))
    assert fields_on(editor)["gap"] == "-6"
    editor.fill("#recurrence-field", editor.input_value("#recurrence-field").replace("gap = -2", "gap = 0"))
    assert "gap" not in fields_on(editor) and score_on(editor) == 4 and not editor.is_visible("#lines s")
    editor.fill("[name=match]", "2")
    editor.click('[aria-label="Clear match"]')
    assert "match" not in fields_on(editor) and score_on(editor) == 4


def test_the_next_recurrence_takes_no_params_and_only_inputs_that_suit_it(editor):
    editor.fill("[name=gap]", "-5")
    editor.fill("[name=b]", "KITTEN")
    editor.fill("#recurrence-field", shipped_text("smith_waterman"))
    assert fields_on(editor) == {"a": "GATTACA", "b": "KITTEN"}
    editor.select_option("#menu", "dtw")
    assert set(fields_on(editor)) == {"x", "y"} and editor.input_value("#recurrence-field") == shipped_text("dtw")
    editor.select_option("#menu", "profile_local")
    assert fields_on(editor)["b"] != "KITTEN" and not editor.is_visible(".stale")
    editor.select_option("#menu", label=editor.text_content("#menu option:has-text('needleman_wunsch, draft')"))
    assert fields_on(editor) == {"a": "GATTACA", "b": "KITTEN", "gap": "-5"}


def test_tab_indents_and_escape_lets_it_leave(editor):
    editor.fill("#recurrence-field", "a\nb")
    for keys, text in (
        (["Tab"], "a\nb   "),
        (["ControlOrMeta+a", "Tab"], "    a\n    b   "),
        (["ArrowRight", "Shift+Tab"], "    a\nb   "),
        (["ControlOrMeta+z"], "    a\n    b   "),
        (["Escape", "Tab", "x"], "    a\n    b   "),
    ):
        for key in keys:
            editor.keyboard.press(key)
        assert editor.input_value("#recurrence-field") == text
