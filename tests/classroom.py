"""Small inputs for any recurrence, and the gallery's examples."""

from pathlib import Path

import numpy as np

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.teaching.inputs import declared_inputs
from dpdsl.teaching.play.inputs import example_width, names_rows

EXAMPLES = Path(__file__).parents[1] / "examples"
FORWARD = """recurrence forward(x[n])
param move[1..3, 1..3] = 0.25
param emit[1..3, 1..4] = 0.5
table F[1..n, 1..3]
F[1, s] = emit[s, index(x[1], "ACGT")]
F[i, s] = sum { F[i-1, r] * move[r, s] for r in 1..3 } * emit[s, index(x[i], "ACGT")]
termination sum { F[n, s] for s in 1..3 }"""
SHORTEST = """recurrence shortest(w[n, d]: int)
table D[0..n, 1..n, 1..n]
D[0, i, j] = w[i, j]
D[k, i, j] = min { D[k-1, i, j] as direct, D[k-1, i, k] + D[k-1, k, j] as through }
termination D[n, 1, n]"""


def gallery(name, **params):
    return dpdsl.load(EXAMPLES / f"{name}.dp", **params)


def inputs_for(aligner, texts, rng):
    """Each of the header's inputs, as long as its axis's text. The first letters of an axis are that text."""
    recurrence = solver_of(aligner).recurrence
    if recurrence.any_rank:
        return list(texts)

    def value(declared):
        if declared.name == "labels":  # which are columns of another input
            return rng.randint(0, 1)
        if declared.kind == "quality":
            return rng.randint(2, 41)
        return rng.randint(-3, 6) if declared.kind == "int" else rng.randint(-6, 12) / 2

    def values(declared):
        width = declared.width and example_width(recurrence, declared)
        if names_rows(recurrence, declared.name):
            return [[row, rng.randint(-1, row)][:width] for row in range(len(texts[declared.axis]))]
        if declared.column_axis is not None:
            shape = [len(texts[axis]) for axis in declared.axes]
            return np.reshape([value(declared) for _ in range(shape[0] * shape[1])], shape)
        return [[value(declared) for _ in range(width)] if width else value(declared) for _ in texts[declared.axis]]

    return [texts[each.axis] if each.kind == "letter" else values(each) for each in declared_inputs(recurrence)]
