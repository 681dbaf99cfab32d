"""The records that Python, the native entry and the kernels pass each other. Each is an array of 64-bit words.

A native kernel is `run(job) -> status`. It reads letters as bytes, and needs no GIL.
"""

from __future__ import annotations

# A status. After RAISED, Python's error indicator is set.
DONE, NO_RESULT, GAVE_UP, RAISED, UNROUTED, UNCOMPILED, UNUSUAL = range(7)

# A room is memory that grows. It starts empty or in the job record, and its maker frees it if it has moved to the heap.
ADDRESS, SIZE, IS_ON_HEAP = range(3)
ROOM_WORDS = 3

# A job. The caller gives the letters, the params, the kernel's own arguments, and:
# TARGET, the least score of interest, signed so that more is better; PROGRESS, a Python function or 0;
# RIVAL, the address of the cost of the kernel that runs if this one gives up, or 0 if none does.
A, M, B, N, WANTS_PATH, PARAMS, ARGUMENTS, TARGET, MOST_MEMORY, PROGRESS, RIVAL = range(11)
# A kernel that gives up may leave the next one a HINT: about how many diagonals a band would need.
# One that is done gives the SCORE, and for a path its end and, in the room RUNS, so many runs from there back.
HINT, SCORE, END_I, END_J, RUN_COUNT = range(11, 16)
# The options: only cells with LOW <= j - i <= HIGH count, which is from -M to N without a band. XDROP is as the
# tables hold scores, so a float's bits where they hold floats, and is negative without that option.
LOW, HIGH, XDROP = range(16, 19)
WORK, SPARE, RUNS = range(19, 28, ROOM_WORDS)
JOB_WORDS = 28
RUN_FIELDS = 4  # of 32 bits: a case, how many letters of each sequence it consumes, and how many times in a row

# A cost, in nanoseconds as floats. A kernel with a band fills BAND_SHARE of the diagonals that a hint names.
FIXED, PER_LETTER, PER_CELL, BAND_SHARE = range(4)

# A route: the last kernel's cost, then the number of steps, then each step's function and arguments.
STEP_COUNT, FIRST_STEP = 4, 5

# Lengths are in one class if they have the same number of bits, or are all short.
SHORT_BITS, CLASSES = 6, 16
SCORES, PATHS, MANY_SCORES = range(3)  # the modes; in the last, a batch kernel takes what the route leaves

# A plan: what the entry knows of one aligner. KNOWN and FOLDING are tables of 256 bytes, or 0. An aligner IS_BLIND if
# it only ever compares letters with each other. Then come the routes' addresses, by mode and the two classes.
WORLD, VALUES, SIGN, SCALE, IS_FLOAT, IS_REAL, KNOWN, FOLDING, IS_BLIND, TO_ORIGIN, MAKE_LAYOUT = range(11)
SKIPS, ROUTES = range(MAKE_LAYOUT + 1, MAKE_LAYOUT + 3)  # SKIPS has a bit for each case that a CIGAR writes as N
PLAN_WORDS = ROUTES + 3 * CLASSES * CLASSES

# The world: what the entry knows of this process. First where the letters of a str and a bytes are, then objects.
ASCII_DATA, WIDE_DATA, BYTES_DATA, STR, BYTES, LIST, TUPLE, INT, NONE, TYPE_ERROR, ALIGNMENT = range(11)
# An IDLE_JOB is a job record that no call is using, or 0. Last come the words of an alignment's six slots.
CUTOFF_NAME, DEFAULT_MEMORY, IDLE_JOB, ALIGNMENT_SLOTS = range(11, 15)
# Where every object has its type, and a str or bytes its length; where a str has its state, and that state's bits.
TYPE_WORD, LENGTH_WORD, STATE_BYTE = 1, 2, 32
WIDTH_SHIFT, IS_COMPACT, IS_ASCII = 2, 32, 64

# A door is the `self` of a built-in. For each status it has a Python function, which gets a call that ends so.
PLAN, MODE, HANDLERS = range(3)


def length_class(length: int) -> int:
    return max(length.bit_length() - SHORT_BITS, 0)


def class_lengths(number: int) -> tuple[int, int]:
    """The shortest and longest length in a class."""
    return (1 << number + SHORT_BITS - 1 if number else 0), (1 << number + SHORT_BITS) - 1
