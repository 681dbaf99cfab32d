"""The native entry touches Python's objects itself. It must neither crash, nor leak, nor answer differently."""

import copy
import ctypes
import gc
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import time
import tracemalloc
import types
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from agreement import (
    assert_batches,
    assert_entry,
    attributes,
    described,
    mutated,
    native,
    outcome,
    random_pair,
    random_sequence,
)
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result
from dpdsl.formats.writing import formatted
from dpdsl.running import entry, host
from dpdsl.runtime import records


@pytest.fixture(scope="module")
def edit():
    return native(dpdsl.load("edit_distance"))


class Loud(str):
    def __str__(self):
        return self.upper()


class Token:
    """Equal by value, with a hash that always collides."""

    def __init__(self, value, on_compare=lambda: None):
        self.value, self.on_compare = value, on_compare

    def __hash__(self):
        return 7

    def __eq__(self, other):
        self.on_compare()
        return self.value == getattr(other, "value", None)


def test_the_methods_become_built_ins_that_still_pickle_and_have_their_docs(edit):
    assert isinstance(edit.score, types.BuiltinFunctionType) and isinstance(edit.align, types.BuiltinFunctionType)
    assert "best score" in edit.score.__doc__ and pickle.loads(pickle.dumps(edit.score))("kitten", "sitting") == 3
    alignment = edit.align("kitten", "sitting")
    assert "layout" not in vars(alignment) and alignment.cigar == "1X3=1X1=1I"
    assert pickle.loads(pickle.dumps(alignment)) == alignment and alignment.rows == ("kitten-", "sitting")


def test_a_built_in_outlives_its_aligner():
    score = native(dpdsl.load("edit_distance")).score
    gc.collect()
    assert score("kitten", "sitting") == 3


@pytest.mark.parametrize(
    "pair",
    [
        ("", ""), ("", "abc"), ("abc", ""), ("\0a\0", "a\0\0"), ("naïve", "naive"), ("漢字かな", "漢かなa"),
        ("a😀b", "😀b漢"),
        ("\ud800x\udfff", "x\udfff"), (b"\xff\xfe" * 9, b"\xfe" * 20), (b"caf\xe9", "café"), (b"ab", "a漢"),
        (Loud("abc"), "ABC"), (bytearray(b"abc"), "abd"), (["to", "be"], ("to", "go", "be")),
        ([], []), (["a", "b"], "ab"),
        ([1, 1.0, True, -1, -2], [1, 1, 1, -2, -1]), (list(range(400)), list(range(1, 402))),
        ("".join(map(chr, range(300, 700))), "".join(map(chr, range(302, 701)))), (np.array([1, 2, 3]), [1, 3]),
        (["ab", "é", "", "x" * 40], [b"ab", "".join("é "[:1]), "", "".join(["x"] * 40)]),
        ([Token(1), Token(2)], [Token(2), Token(3)]), (Seq("ACGT"), SeqRecord(Seq("AGT"), id="read")),
    ],
    ids=lambda pair: ascii(pair)[:30].replace("0x", ""),
)  # fmt: skip
def test_every_kind_of_sequence_gives_the_general_answer(edit, pair):
    expected, found = edit.align(*pair, engine="scalar", variant="full"), edit.align(*pair)
    entry.entry_of(solver_of(edit)).router(records.PATHS).reader.load()
    assert attributes(found) == attributes(expected)
    assert (described(found), found.rows, found.names) == (described(expected), expected.rows, expected.names)
    assert edit.score(*pair) == expected.score
    sides = [["kitten", each] * 30 for each in pair]
    assert edit.score_pairs(*sides).tolist() == [0, expected.score] * 30
    assert described(edit.align_pairs(*sides)[-1]) == described(expected)


@pytest.mark.parametrize(
    "arguments",
    [(), ("a",), ("a", "b", "c"), (None, "a"), ("a", 3), (1.5, 2.5), ({}, {}), ([[1]], [[2]]), ({"a"}, "a")],
)
def test_wrong_arguments_get_our_own_errors(edit, arguments):
    for call in (edit.score, edit.align):
        with pytest.raises(dpdsl.InputError):
            call(*arguments)


def test_options_are_checked_and_obeyed(edit):
    for options in ({"cutof": 1}, {"cutoff": "1"}, {"cutoff": True}, {"cutoff": 1, "gap": 1}):
        with pytest.raises(dpdsl.InputError):
            edit.score("a", "b", **options)
    cutoffs = (-(10**30), -1, 2, 2.9, 3, 3.0, 4, 10**30, None, float("inf"))
    assert [edit.score("kitten", "sitting", cutoff=each) for each in cutoffs] == [None] * 4 + [3] * 6
    assert edit.score("kitten", "sitting", **{}) == edit.score(iter("kitten"), iter("sitting")) == 3


def test_words_of_one_hash_are_compared_to_their_last_letter(edit):
    def with_hash(word):
        ctypes.c_int64.from_address(id(word) + 24).value = 7
        return word

    for length in range(2, 35):
        for place in range(length):
            a, same, b = (with_hash("".join([*"a" * place, each, *"a" * (length - place - 1)])) for each in "aab")
            assert (edit.score([a], [same]), edit.score([a], [b])) == (0, 1)


def test_reading_attributes_leaks_nothing_and_a_cycle_through_a_token_is_collected(edit):
    entry.entry_of(solver_of(edit)).router(records.PATHS).reader.load()
    token = Token(1)
    alignments = [edit.align([token, "x"] * 200, ["y", token] * 150), edit.align("ACGT" * 99, "AGT" * 99)]
    attributes(alignments[0])
    before = sys.getrefcount(token), sys.getallocatedblocks()
    for alignment in alignments * 300:
        attributes(alignment)
    assert sys.getrefcount(token) == before[0] and sys.getallocatedblocks() < before[1] + 200
    assert not any("layout" in vars(each) for each in alignments)
    token.value, watched = alignments[0], weakref.ref(token)
    del token, alignments, alignment
    gc.collect()
    assert watched() is None


def test_sam_from_native_fields_is_what_a_layout_gives(edit):
    entry.entry_of(solver_of(edit)).router(records.PATHS).reader.load()
    rng, target = random.Random(4), Record("t", "ACGTTGCAAGGCTTAGCATC")
    reads = [Record(f"r{k}", mutated(rng, target.sequence, 0.3, "ACGT" + "Nc"[: k % 3])) for k in range(60)]
    reads = [replace(each, quality=random_sequence(rng, len(each.sequence), "!5I")) for each in reads]
    results = [Result((target, reverse_complement(each)), edit.align(target, each), True) for each in reads]
    copies = [replace(each, alignment=copy.copy(each.alignment)) for each in results]
    assert list(formatted(results, "sam", [target])) == list(formatted(copies, "sam", [target]))
    assert 20 <= sum(each.alignment.sam_fields is not None for each in results) < 60


def test_a_token_may_raise_or_empty_its_list(edit):
    def fail():
        raise KeyError("mine")

    for call in (edit.align, lambda a, b: edit.score_pairs([["x"], a] * 40, [["y"], b] * 40)):
        with pytest.raises(KeyError, match="mine"):
            call([Token(1, fail)], [Token(1, fail)])
    a = []
    a += [Token(number % 3, a.clear) for number in range(50)]
    assert edit.score(a, [Token(0), Token(1)]) == 48


def test_an_alignment_keeps_the_tokens_that_it_was_given(edit):
    a = ["to", "be"]
    alignment = edit.align(a, ["be"])
    a.clear()
    assert alignment.rows == (["to", "be"], ["-", "be"])


def test_letters_that_a_matrix_lacks_or_folds_are_noticed():
    aligner = native(dpdsl.load("affine_local", matrix="NUC.4.4"))
    assert aligner.align("ACGTacgt", "ACGUACGT").cigar == "8="
    for bad in ("AC!T", "ACé", b"AC\xff"):
        with pytest.raises(dpdsl.InputError, match="position 3"):
            aligner.score(bad, "ACGT")


def test_numbers_go_through_the_entry_too():
    aligner, rng = native(dpdsl.load("dtw"), [0.5], [1.5]), random.Random(0)
    series = [[rng.gauss(0, scale) for _ in range(rng.randrange(1, 30))] for scale in (1, 1, 1, 1, 1e9, 1)]
    for a, b in zip(series, series[1:], strict=False):
        assert outcome(aligner.align, a, b) == outcome(aligner.align, a, b, engine="reference")
    assert_batches(aligner, series[:3], series[3:])


@pytest.mark.slow
def test_memory_and_reference_counts_stay_flat_over_a_million_calls(edit):
    long = random_sequence(random.Random(0), 3000)
    word, wide = "".join(["wo", "rd"]), "漢字" * 3
    pairs = [("kitten", "sitting"), ([word, "b"], [word]), (wide, "字"), (b"abc", b"abd")]
    watched = [word, wide, edit, dpdsl.Alignment, *(each for pair in pairs for each in pair)]

    def run(rounds):
        for _ in range(rounds):
            for a, b in pairs:
                edit.score(a, b), edit.align(a, b), edit.score(a, b, cutoff=0), edit.align(a, b, cutoff=0)
        for _ in range(rounds // 500):
            edit.align(long, long[::-1]), edit.align_pairs(*zip(*pairs * 40, strict=True))
            with pytest.raises(dpdsl.InputError):
                edit.score([word, []], [word])
        gc.collect()
        return [sys.getrefcount(each) for each in watched], sys.getallocatedblocks(), sys.getrefcount(None)

    for _ in range(300):  # the first batches fill caches of bounded size
        edit.align_pairs(*zip(*pairs * 40, strict=True))
    counts, blocks, nones = run(1000)
    later_counts, later_blocks, later_nones = run(62_500)
    for _ in range(2):  # a leak grows in every run, and a cache that was still filling does not
        if later_blocks - blocks >= 200:
            blocks, nones, (later_counts, later_blocks, later_nones) = later_blocks, later_nones, run(62_500)
    assert later_counts == counts and later_blocks - blocks < 200 and abs(later_nones - nones) < 200
    tracemalloc.start()  # which also sees the kernels' own memory
    run(2000)
    left = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert left < 50_000


def test_threads_share_a_new_aligner():
    rng, aligner = random.Random(1), dpdsl.load("edit_distance").with_params()
    pairs = [random_pair(rng, rng.randrange(900), rng.randrange(900)) for _ in range(300)]
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda pair: described(aligner.align(*pair)), pairs))
    assert found == [outcome(aligner.align, *pair, engine="scalar", variant="full") for pair in pairs]


_inherited = []


def _score_with_inherited(pair):
    return _inherited[0].score(*pair), _inherited[0].score_pairs(*zip(pair)).tolist()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_uses_the_parents_code(edit):
    _inherited[:] = [edit]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(_score_with_inherited, [("kitten", "sitting"), ("A" * 900, "C" * 800)]) == [
            (3, [3]),
            (900, [900]),
        ]


@pytest.mark.parametrize("options", [{}, {"variant": "wavefront"}])
def test_ctrl_c_stops_a_long_native_call(edit, options):
    rng = random.Random(2)
    a, b = random_sequence(rng, 1_500_000), random_sequence(rng, 1_500_000)
    edit.score(a[:5000], b[:5000], **options)
    previous, started = signal.signal(signal.SIGALRM, signal.default_int_handler), time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            edit.score(a, b, **options)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert time.monotonic() - started < 30  # the whole call takes minutes


def test_new_params_give_their_own_answers():
    rng, base = random.Random(3), dpdsl.load("affine_global")
    a = random_sequence(rng, 90)
    b = mutated(rng, a, 0.2)
    for gap_open, gap_extend in [
        (-9, -2),
        (-10, -3),
        (-11, -2),
        (-15, -3),
        (-12, -2),
        (-2, -3),
        (-3, -2),
        (-7.31, -0.5),
    ]:
        changed = base.with_params(gap_open=gap_open, gap_extend=gap_extend)
        expected = outcome(changed.align, a, b, engine="scalar", variant="full")
        assert all(outcome(changed.align, a, b) == expected and changed.score(a, b) == expected[0] for _ in range(40))


ALIGNS = """
import random, sys, dpdsl
a = "".join(random.Random(0).choices("ACGT", k=3000))
edit = dpdsl.load("edit_distance")
print({edit.align(a, a[:900] + a[903:]).cigar for _ in range(3)}, end=" ")
print(edit.score_pairs([a] * 50, [a[5:]] * 50).sum(), "numba" in sys.modules)
"""


def run_python(code, **settings):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def test_cached_code_runs_without_numba():
    answer = run_python(ALIGNS).rpartition(" ")[0]
    assert answer.endswith("'} 250") and run_python(ALIGNS) == f"{answer} False\n"


# One native kernel, one that is driven from Python, and a batch: each of them compiles anew for an ordinary call.
FEW_KERNELS = """
import sys, dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result
from dpdsl.formats.writing import formatted
from dpdsl.running import warmup
from dpdsl.api.aligner import solver_of
edit, a, b = dpdsl.load("edit_distance"), "kitten" * 3, "sitting" * 3
warmup.experience_of(solver_of(edit).recurrence.text).is_warm = True
print({edit.align(a, b).cigar for _ in range(40)}, edit.score(a, b, engine="scalar", variant="full"), end=" ")
print(edit.score_pairs([a, b], [b, b]).tolist(), "numba" in sys.modules)
"""


@pytest.mark.slow
def test_numba_alone_gives_the_same_answer():
    answer = run_python(FEW_KERNELS).rpartition(" ")[0]
    assert answer.endswith("'} 9 [9, 0]")
    assert run_python(FEW_KERNELS, DPDSL_NO_OBJECT_CODE="1") == f"{answer} True\n"
    unloadable = "import dpdsl.runtime.objects as objects\nobjects.loaded = lambda *_: None\n"
    assert run_python(unloadable + FEW_KERNELS) == f"{answer} True\n"


def test_everything_works_with_numba_switched_off():
    code = """
import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result
from dpdsl.formats.writing import formatted
from dpdsl.running import entry
edit, a, b = dpdsl.load("edit_distance"), "kitten" * 3, "sitting" * 3
print({edit.score(a, b) for _ in range(40)}, edit.align(a, b, engine="scalar").score)
print(edit.score_pairs([a] * 60, [b] * 60)[0], edit.count(a, b) > 0, dpdsl.msa(["GATTACA", "GATACA", "GTTACA"]).score)
"""
    assert run_python(code, NUMBA_DISABLE_JIT="1") == "{9} 9\n9 True 10\n"


def test_a_tiny_input_waits_for_nothing(tmp_path):
    code = "import sys, dpdsl\nprint(dpdsl.edit_distance.align('kitten', 'sitting').score, 'llvmlite' in sys.modules)"
    assert run_python(code, DPDSL_CACHE_DIR=str(tmp_path)) == "3 False\n"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_terminal_hears_of_compiling_and_can_interrupt_it(tmp_path):
    ours, theirs = os.openpty()
    code = """
import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result
from dpdsl.formats.writing import formatted
from dpdsl.running import entry
try:
    dpdsl.codon_gap.align("A" * 900, "C" * 900)
except KeyboardInterrupt:
    print("stopped")
"""
    environment = os.environ | {"DPDSL_CACHE_DIR": str(tmp_path)}
    process = subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, stderr=theirs)
    os.close(theirs)
    assert b"compiling a kernel" in os.read(ours, 1000)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[0] == b"stopped\n" and process.returncode == 0
    assert not list(tmp_path.glob("*.object"))
    os.close(ours)


def test_a_thread_with_the_smallest_stack_aligns(edit):
    script = """
import threading, dpdsl
def calls():
    print(dpdsl.edit_distance.align("kitten", "sitting").score, dpdsl.edit_distance.score_pairs([[1]], [[2]])[0])
for _ in range(20):
    calls()
threading.stack_size(32768)
threading.Thread(target=calls).start()
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "3 1\n" * 21


def test_a_built_in_outlives_the_modules_at_exit():
    script = """
import os, sys, dpdsl
for _ in range(200):
    dpdsl.edit_distance.score("kitten" * 9, "sitting" * 9)
class Last:
    def __del__(self, write=os.write, score=dpdsl.edit_distance.score):
        write(1, b"%s %d" % (type(score).__name__.encode(), score("kitten", "sitting")))
sys.last = Last(), sys.modules["dpdsl.runtime.objects"]  # so its globals are cleared first
"""
    assert run_python(script, PYTHONMALLOC="debug") == "builtin_function_or_method 3"


def test_a_python_without_the_entry_is_warned_of(monkeypatch):
    monkeypatch.setattr(sys, "abiflags", "t", raising=False)
    with pytest.warns(RuntimeWarning, match="free-threaded"):
        assert host.known_host.__wrapped__() is None


def test_skipped_letters_are_written_as_the_layout_has_them():
    aligner, rng = native(dpdsl.load("spliced")), random.Random(0)
    exons = [random_sequence(rng, 14) for _ in range(3)]
    gene = f"TT{exons[0]}GTCCCCCAG{exons[1]}GTAG{exons[2]}"
    assert aligner.align(gene, exons[0] + exons[1][:6] + exons[1][7:] + exons[2]).cigar.count("N") == 2
    for _ in range(20):
        assert assert_entry(aligner, gene, mutated(rng, "".join(exons), 0.1))
