import json
from pathlib import Path

import pytest

import dpdsl

EXAMPLES = [json.loads(line) for line in Path(__file__).with_name("worked_examples.jsonl").open(encoding="utf-8")]


@pytest.mark.parametrize("engine", ["auto", "reference"])
@pytest.mark.parametrize(
    "example", EXAMPLES, ids=lambda example: f"{example['recurrence']}-{example['sequences'][0][:9]}"
)
def test_worked_example(example, engine):
    aligner, sequences = dpdsl.load(example["recurrence"], **example["params"]), example["sequences"]
    alignment = aligner.align(*sequences, engine=engine)
    assert alignment.score == aligner.score(*sequences, engine=engine) == example["score"]
    found = {
        "rows": lambda: list(alignment.rows),
        "spans": lambda: list(map(list, alignment.spans)),
        "count": lambda: aligner.count(*sequences, engine=engine),
        "table": lambda: aligner.tables(*sequences, engine=engine)["F"].tolist(),
    }
    for fact in found.keys() & example.keys():
        assert found[fact]() == example[fact], fact
    if "transcripts" in example:
        assert {each.transcript for each in aligner.alignments(*sequences, engine=engine)} == set(
            example["transcripts"]
        )
