"""HMMER files and `profile_hmm`, against HMMER's own scores."""

import math
import random

import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main

pyhmmer = pytest.importorskip("pyhmmer")


def family(path, alphabet, letters):
    """Write a profile of a random family, and return it with a sequence that holds two of its kind."""
    rng = random.Random(letters)
    founder = rng.choices(letters, k=24)
    rows = ["".join(rng.choice([each] * 8 + ["-", rng.choice(letters)]) for each in founder) for _ in range(8)]
    named = [pyhmmer.easel.TextSequence(name=f"s{k}", sequence=row) for k, row in enumerate(rows)]
    msa = pyhmmer.easel.TextMSA(name="family", sequences=named).digitize(alphabet)
    hmm, _, _ = pyhmmer.plan7.Builder(alphabet).build_msa(msa, pyhmmer.plan7.Background(alphabet))
    with open(path, "wb") as file:
        hmm.write(file)
    with pyhmmer.plan7.HMMFile(path) as file:
        return file.read(), f"{letters[:3]}{rows[0]}{letters[1:4]}N{rows[1][:9]}{letters[2] * 2}{rows[1][9:]}"


@pytest.mark.parametrize(("kind", "letters"), [("amino", "ACDEFGHIKLMNPQRSTVWY"), ("dna", "ACGT")])
def test_the_total_is_hmmers_forward_score(tmp_path, kind, letters):
    alphabet = getattr(pyhmmer.easel.Alphabet, kind)()
    hmm, sequence = family(tmp_path / "f.hmm", alphabet, letters)
    sequence = sequence.replace("-", "")
    targets = pyhmmer.easel.TextSequenceBlock([pyhmmer.easel.TextSequence(name="t", sequence=sequence)])
    pipeline = pyhmmer.plan7.Pipeline(alphabet, bias_filter=False, null2=False, F1=1, F2=1, F3=1)
    (hit,) = pipeline.search_hmm(hmm, targets.digitize(alphabet))
    (model,) = dpdsl.read_hmms(tmp_path / "f.hmm")
    total = dpdsl.profile_hmm.total(sequence, *model.inputs, engine="reference")
    assert total / math.log(2) == pytest.approx(hit.pre_score, abs=0.01)
    best = dpdsl.profile_hmm.align(sequence, *model.inputs, engine="reference")
    nodes = [node for _, node in best.path]
    assert best.score < total and sum(map(int.__gt__, nodes, nodes[1:])) + 1 == len(hit.domains) == 2


def test_the_command_gives_bits(tmp_path):
    family(tmp_path / "f.hmm", pyhmmer.easel.Alphabet.dna(), "ACGT")
    (tmp_path / "s.fa").write_text(">s\nACGU\n")
    printed = CliRunner().invoke(main, ["hmm", str(tmp_path / "f.hmm"), str(tmp_path / "s.fa")]).stdout
    inputs = "ACGT", *dpdsl.read_hmms(tmp_path / "f.hmm")[0].inputs
    bits = (
        call(*inputs, engine="reference") / math.log(2) for call in (dpdsl.profile_hmm.score, dpdsl.profile_hmm.total)
    )
    assert printed.splitlines()[1].split("\t") == ["s", "family", *(f"{each:.2f}" for each in bits)]


@pytest.mark.parametrize("text", ["", ">x\nACGT\n", "HMMER3/f\nNAME x\n", "HMMER3/f\nNAME x\n//\n"])
def test_another_file_is_refused(tmp_path, text):
    (tmp_path / "f.hmm").write_text(text)
    with pytest.raises(dpdsl.InputError, match="HMMER file"):
        dpdsl.read_hmms(tmp_path / "f.hmm")
