"""The posterior view's data, and the views of recurrences that add up their paths."""

import numpy as np
import pytest
from classroom import gallery
from click.testing import CliRunner
from test_teaching import example

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.running.options import Options
from dpdsl.teaching import posterior, worked
from dpdsl.teaching.svg import drawings_of

HALVES = "recurrence halves(a[n])\nP[0] = 1\nP[i] = max { P[i-1] * 0.001, P[i-1] * 0.0001 }\ntermination log10(P[n])"


def view_of(aligner, *inputs, temperature=None):
    return posterior.posterior_view(worked.Worked(solver_of(aligner), inputs, Options(), temperature))


def test_a_table_with_its_own_ranges_has_each_cells_chance():
    aligner = gallery("nussinov")
    chances = view_of(aligner, "GCAU", temperature=2)["chances"]
    table = aligner.posterior("GCAU", temperature=2, engine="reference")["N"]
    assert chances == pytest.approx({f"0,{i + 1},{j}": table[i, j] for i, j in np.ndindex(table.shape)}, rel=1e-2)


def test_a_sum_has_its_own_weights():
    aligner, inputs = dpdsl.load("pair_hmm"), ("GATTA", "GAT", "I5I")
    view = view_of(aligner, *inputs)
    assert view["temperature"] is None and max(view["chances"].values()) > 0.99
    assert drawings_of(example(aligner, *inputs)).scale.is_logarithmic
    with pytest.raises(dpdsl.InputError, match="takes no temperature"):
        aligner.explain(*inputs, temperature=2)


def test_what_prevents_it_is_an_error_only_if_it_was_asked_for():
    assert "line " in view_of(dpdsl.load("frechet"), [1, 2], [3])["obstacle"]
    with pytest.raises(dpdsl.Unsupported, match="has no posterior"):
        dpdsl.load("frechet").explain([1, 2], [3], temperature=1)


def test_a_large_table_has_it_on_request_and_keeps_a_thin_path(monkeypatch):
    monkeypatch.setattr("dpdsl.runtime.machine.can_compile", lambda: False)
    aligner, inputs = gallery("knapsack", capacity=1500), ([700, 600], [3, 4])
    assert "temperature" in view_of(aligner, *inputs)["obstacle"]
    assert len(view_of(aligner, *inputs, temperature=1)["images"]) == 1
    assert np.diag(posterior._reduced(np.eye(1000))).tolist() == [1] * posterior.SIDE


@pytest.mark.parametrize("temperature", ["0", "-1", "inf", "nan"])
def test_a_bad_temperature_is_refused(temperature):
    result = CliRunner().invoke(main, ["explain", "lcs", "--text", "A", "A", "--temperature", temperature])
    assert result.exit_code and "temperature" in result.stderr and not result.stdout


def test_a_path_that_underflows_is_not_shown_wrongly():
    assert example(dpdsl.compile(HALVES), "AAA").score == pytest.approx(-9)
    with pytest.raises(dpdsl.LimitError, match="too small to show"):
        example(dpdsl.compile(HALVES), "A" * 200)
