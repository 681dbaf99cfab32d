"""A position-specific matrix, through every kernel that looks its rows up."""

import random

import numpy as np
import pytest

import dpdsl

ACIDS = "ARNDCQEGHILKMFPSTWYV"


def gotoh(profile, letters, order, opening=-12, extending=-1):
    best, above, down = 0, [0] * (len(letters) + 1), [-999] * (len(letters) + 1)
    for scores in profile:
        row, along = [0], -999
        for j, letter in enumerate(letters, 1):
            down[j] = max(down[j] + extending, above[j] + opening)
            along = max(along + extending, row[-1] + opening)
            row.append(max(0, down[j], along, above[j - 1] + (scores[order.index(letter)] if letter in order else -1)))
        best, above = max(best, *row), row
    return best


def profile_of(rng, length, order=ACIDS):
    return np.array(rng.choices(range(-9, 8), k=length * len(order))).reshape(length, len(order))


@pytest.mark.slow
def test_single_calls_and_batches_agree_with_gotoh():
    rng, aligner = random.Random(1), dpdsl.profile_local
    profiles = [profile_of(rng, length) for length in (0, 1, 9, 23, 0)]
    texts = ["".join(rng.choices(ACIDS + "X", k=length)) for length in range(40)]
    expected = [[gotoh(profile, text, ACIDS) for text in texts] for profile in profiles]
    assert aligner.score_matrix(profiles, texts, variant="full").tolist() == expected
    assert aligner.score_pairs(profiles * 8, texts, variant="full").tolist() == [expected[k % 5][k] for k in range(40)]
    for profile, text in zip(profiles, texts[-5:], strict=True):
        assert aligner.align(profile, text, engine="vector") == aligner.align(profile, text, engine="reference")


def test_a_motif_is_found_in_a_long_text():
    rng = random.Random(2)
    motif, text = profile_of(rng, 12, "ACGT"), "".join(rng.choices("ACGTN", k=40_000))
    found = dpdsl.profile_local.align(motif, text)
    assert found.score == gotoh(motif.tolist(), text, "ACGT")
    assert found == dpdsl.profile_local.align(motif, text, engine="scalar")


def test_a_profile_that_changes_between_calls_is_read_again():
    motif = np.array([[5.0, 0, 0, 0]])
    assert dpdsl.profile_local.score(motif, "CA", engine="reference") == 5
    motif[0, 0] = 7
    assert dpdsl.profile_local.score(motif, "CA", engine="reference") == 7


def test_other_letters_and_widths_are_named():
    with pytest.raises(dpdsl.InputError, match="no letter 'E'.*position 2"):
        dpdsl.profile_local.score(np.ones((2, 4)), "AE")
    with pytest.warns(UserWarning, match="has 5 numbers.*column 20"):
        dpdsl.profile_local.score(np.ones((2, 5)), "AC", engine="reference")


def test_a_generated_module_reads_every_channel():
    names = {}
    exec(dpdsl.dtw_multivariate.source(), names)
    assert names["score"]([[1, 2, 3]], [[1, 0, 0]]) == 13


def test_an_alignment_shows_a_profile_as_its_best_letters():
    found = dpdsl.profile_local.align(3 * np.eye(4)[:3] - 1, "TACG", engine="reference")
    assert (found.rows, found.cigar) == (("ACG", "ACG"), "3=")
