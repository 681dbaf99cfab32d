"""Object code is shared by functions of one form, and stands in for Numba whatever they return or raise."""

import sys

import numpy as np
import pytest

from dpdsl.runtime import library, linking, machine, objects
from dpdsl.runtime.outline import outline

SOURCE = '''
"""Counting."""
import numpy as np
from numba import njit

STEP, LAST = 2, 9

@njit
def checked(count, line):
    if count > LAST:
        raise ArithmeticError("too many", line)
    return count

@njit(nogil=True)
def pairs(count):
    """Some pairs."""
    found = []
    for k in range(checked(count, 7)):
        found.append((k, k * STEP))  # a comment
    return found

@njit(nogil=True)
def table(rows):
    return np.full((rows, 2), STEP, np.int32)

def total(count):
    return sum(map(sum, pairs(count)))
'''


def form_after(*changes):
    source = SOURCE
    for old, new in changes:
        assert old in source
        source = source.replace(old, new)
    return outline(source)[0]["pairs"]


def test_a_form_ignores_wording_and_what_the_function_does_not_use():
    changes = [("Some pairs.", "Others."), ("a comment", ""), ("found", "kept"), ("STEP", "STRIDE"), ("int32", "int8")]
    assert form_after(*changes) == form_after()


def test_a_form_tells_apart_all_that_changes_the_code():
    changes = [
        ("2, 9", "3, 9"),
        ("STEP, LAST =", "LAST, STEP ="),
        ("> LAST", ">= LAST"),
        ("(k, k * STEP)", "(k, count * STEP)"),
        ("range", "reversed"),
        ("count, 7", "count, 7.0"),
        ("nogil=True", "fastmath=True"),
        ("from numba", "from other"),
        ("def total", "LAST = 3\ndef total"),
        ("def total", "if np: LAST = 3\ndef total"),
    ]
    assert len({form_after(), *map(form_after, changes)}) == len(changes) + 1


@pytest.mark.skipif(not machine.uses_object_code(), reason="these settings switch object code off")
@pytest.mark.parametrize("linker", ["ours", "LLVM's"])
def test_lists_arrays_and_faults_need_no_call_through_numba(linker, monkeypatch):
    monkeypatch.delattr(library.Function, "_ordinary")
    if linker == "LLVM's":
        monkeypatch.setattr(linking, "_WHOLE_ADDRESS", None)
    elif machine.levels():
        monkeypatch.delattr(objects, "_loaded_by_llvm")
    code = library.generated_library(f"{SOURCE}# linked by {linker}\n")
    assert (code.LAST, code.pairs(0), code.pairs(9)[-2:], code.total(3)) == (9, [], [(7, 14), (8, 16)], 9)
    table = code.table(3)
    assert (table.tolist(), table.dtype, table.flags.writeable) == ([[2, 2]] * 3, np.int32, True)
    with pytest.raises(ArithmeticError) as raised:
        code.pairs(10)
    assert raised.value.args == ("too many", 7)
    assert sys.getrefcount(table) == 2
