"""GFA in, `graph_affine`, and GAF out."""

import random
import re

import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main
from dpdsl.formats.records import Record, reverse_complement

BUBBLE = "H\tVN:Z:1.0\nS\ts1\tGATTA\nS\ts2\tC\nS\ts3\tG\nS\ts4\tAGGTC\n" + "".join(
    f"L\t{first}\t+\t{second}\t+\t0M\n" for first, second in (("s1", "s2"), ("s1", "s3"), ("s2", "s4"), ("s3", "s4"))
)


def graph_of(tmp_path, text):
    (tmp_path / "g.gfa").write_text(text)
    return dpdsl.read_graph(tmp_path / "g.gfa")


def test_the_command_writes_gaf_for_both_strands(tmp_path):
    graph_of(tmp_path, BUBBLE)
    (tmp_path / "r.fa").write_text(">on\nATTAGAGG\n>back\nGACCTGTAAT\n")
    printed = CliRunner().invoke(main, ["graph", str(tmp_path / "g.gfa"), str(tmp_path / "r.fa")]).stdout
    assert [line.split("\t") for line in printed.splitlines()] == [
        ["on", "8", "0", "8", "+", ">s1>s3>s4", "11", "1", "9", "8", "8", "255", "NM:i:0", "AS:i:16", "cg:Z:8="],
        [
            "back",
            "10",
            "0",
            "10",
            "+",
            "<s4<s2<s1",
            "11",
            "0",
            "10",
            "10",
            "10",
            "255",
            "NM:i:0",
            "AS:i:20",
            "cg:Z:10=",
        ],
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_score_is_the_best_walks_and_the_gaf_spells_it(tmp_path, seed):
    rng = random.Random(seed)
    letters = ["".join(rng.choices("ACGT", k=rng.randint(1, 4))) for _ in range(7)]
    links = [(u, v) for v in range(7) for u in range(v) if rng.random() < (0.9 if v == 6 else 0.4)]
    lines = [f"S\t{k}\t{each}" for k, each in enumerate(letters)] + [f"L\t{v}\t-\t{u}\t-\t*" for u, v in links]
    graph = graph_of(tmp_path, "\n".join(rng.sample(lines, len(lines))))

    def walks(node):
        return [letters[node] + rest for u, v in links if u == node for rest in walks(v)] or [letters[node]]

    def turned(text):
        return reverse_complement(Record("", text)).sequence

    spelled = [each for node in range(7) if all(v != node for _, v in links) for each in walks(node)]
    read = "".join(rng.choice([each] * 5 + ["", each + "A"]) for each in max(spelled, key=len))
    params = {"match": 2, "mismatch": -3, "gap_open": -3, "gap_extend": -1}
    fitting = dpdsl.load("affine_semiglobal", free_b_start=False, free_b_end=False, **params)
    found = dpdsl.load("graph_affine", **params).align(*graph.inputs, read, engine="reference")
    assert found.score == max(fitting.score(k, read, engine="reference") for w in spelled for k in (w, turned(w)))

    fields = graph.gaf(found).split("\t")
    steps = re.findall(r"([<>])(\d)", fields[5])
    walk = "".join(letters[int(k)] if sign == ">" else turned(letters[int(k)]) for sign, k in steps)
    runs = [(int(count), kind) for count, kind in re.findall(r"(\d+)(\D)", fields[-1][5:])]
    assert found.score == sum({"=": 2 * count, "X": -3 * count}.get(kind, -2 - count) for count, kind in runs)
    target, query = iter(walk[int(fields[7]) : int(fields[8])]), iter(read)
    for kind in "".join(kind * count for count, kind in runs):
        assert ((kind != "I" and next(target)) == (kind != "D" and next(query))) == (kind == "=")
    assert len(walk) == int(fields[6]) and not [*target, *query]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (BUBBLE + "L\ts4\t+\ts3\t+\t0M\n", "the cycle (s3 -> s4 -> s3|s4 -> s3 -> s4)"),
        (BUBBLE + "L\ts4\t+\ts9\t+\t0M\n", "line 10: no segment is named 's9'"),
        (BUBBLE.replace("0M", "3M"), "line 6: these segments overlap by 3M"),
        (BUBBLE.replace("GATTA", "*"), "line 2: the segment 's1' needs its letters"),
        (BUBBLE.replace("s2\tC", "s1\tC"), "line 3: a second segment"),
        (BUBBLE.replace("1.0", "2.0"), "GFA 2"),
        (">x\nACGT\n", "line 1: this is not GFA"),
        ("", "no segments"),
    ],
)
def test_a_bad_graph_says_what_is_wrong(tmp_path, text, error):
    with pytest.raises(dpdsl.InputError, match=error):
        graph_of(tmp_path, text)
