"""The records that Python, the native entry and the kernels pass each other. Each is an array of 64-bit words.

A native kernel is `run(job) -> status`. It reads letters as bytes, and needs no GIL.
"""

from __future__ import annotations

# A status. After RAISED, Python's error indicator is set. A call is UNREAD if no router takes its arguments.
DONE, NO_RESULT, GAVE_UP, RAISED, UNROUTED, UNCOMPILED, UNUSUAL, UNREAD = range(8)

# A buffer is memory that grows. It starts empty or in the job record; its maker frees it if it has moved to the heap.
ADDRESS, SIZE, IS_ON_HEAP = range(3)
BUFFER_WORDS = 3

# A job. The caller gives the letters, the params, the kernel's own arguments, and:
# TARGET, the least score of interest, signed so that more is better; PROGRESS, a Python function or 0;
# RIVAL, the address of the cost of the kernel that runs if this one gives up, or 0 if none does.
A, M, B, N, WANTS_PATH, PARAMS, ARGUMENTS, TARGET, MOST_MEMORY, PROGRESS, RIVAL = range(11)
# A kernel that gives up may leave the next one a HINT: about how many diagonals a band would need.
# One that is done gives the SCORE, and for a path its end and, in the buffer RUNS, so many runs from there back.
HINT, SCORE, END_I, END_J, RUN_COUNT = range(11, 16)
# The options: only cells with LOW <= j - i <= HIGH count, which is from -M to N without a band. XDROP is as the
# tables hold scores, so a float's bits where they hold floats, and is negative without that option.
LOW, HIGH, XDROP = range(16, 19)
WORK, SPARE, RUNS = range(19, 28, BUFFER_WORDS)
JOB_WORDS = 28
RUN_FIELDS = 4  # of 32 bits: a case, how many letters of each sequence it consumes, and how many times in a row

# A cost, in nanoseconds as floats. A kernel with a band fills BAND_SHARE of the diagonals that a hint names.
FIXED, PER_LETTER, PER_CELL, BAND_SHARE = range(4)

# After a job, the entry keeps four more buffers, and how much of the first two is used.
POOL, OUT, TURNED, ARRAYS = range(JOB_WORDS, JOB_WORDS + 4 * BUFFER_WORDS, BUFFER_WORDS)
POOL_USED, OUT_USED = range(ARRAYS + BUFFER_WORDS, ARRAYS + BUFFER_WORDS + 2)
# Then the request: a CUTOFF and an XDROP as floats, NaN for none, and a band. SKIPS is for how many pairs a route's
# first step is left out, and DOUBT for how many after its next failure. `read_inputs` takes the last three.
CUTOFF, GIVEN_XDROP, GIVEN_LOW, GIVEN_HIGH, SKIPS, DOUBT, ROUTER, PAIR, GIVEN = range(OUT_USED + 1, OUT_USED + 10)
ENTRY_WORDS = GIVEN + 1

# A pair starts as a job does. Then come its two objects; a tuple that owns all its inputs, or 0; whether it owns the
# two objects; and whether its letters are NUMBERED, and so in the pool, at A and B from its start.
FIRST, SECOND, HELD, IS_HELD, IS_NUMBERED = range(4, 9)
PAIR_WORDS = 9

# A route: the last kernel's cost, the number of steps, how many of them ignore a band, the least length that it takes,
# then each step's function and arguments. A best path of the whole table that stays inside a band is that band's too.
STEP_COUNT, UNBANDED_STEPS, LEAST_LENGTH, FIRST_STEP = range(4, 8)

# Lengths are in one class if they have the same number of bits, or are all short.
SHORT_BITS, CLASSES = 6, 16
SCORES, PATHS, MANY_SCORES = range(3)  # the modes; in the last, a batch kernel takes what the route leaves
PLAIN, BANDED, DROPPING = range(3)  # what the options ask for

# A router: what the entry knows of one aligner for one mode and option. NEXT is tried for inputs that it does not take.
HOST, MODE, OPTION, NEXT, VALUES, VALUE_COUNT, SIGN, SCALE, IS_FLOAT = range(9)
# The termination's FORMULA, or 0; whether that IS_LINEAR in the reduction; 1 or -1 as higher or lower is BETTER, or 0.
FORMULA, IS_LINEAR, BETTER, GIVES_FLOATS = range(9, 13)
# KNOWN has 256 bytes for each sequence and FOLDING for both, or they are 0. An aligner IS_BLIND if it only ever
# compares letters with each other. With READ_INPUTS, a function, it has more than two texts.
KNOWN, FOLDING, IS_BLIND, READ_INPUTS, INPUTS, INPUT_COUNT, IS_FOR_LONG_DECIMALS = range(13, 20)
LEAST_M, MOST_M, LEAST_N, MOST_N = range(20, 24)
# How its kernels see the sequences, whose letters have so many BYTES; and how a path is shown. A TAIL is two digits,
# each an axis plus 1, the first lowest. DELETIONS has each case's CIGAR letter for a gap in the second sequence.
IS_EXCHANGED, IS_MIRRORED, A_BYTES, B_BYTES, HAS_CIGAR, TO_ORIGIN, TAIL, DELETIONS, READER = range(24, 33)
MISSING = 33  # the place of the route, and above it the step, that a call has found wanting
ROUTES = 34  # their addresses, by the two classes of lengths
ROUTER_WORDS = ROUTES + CLASSES * CLASSES

# An input: its values lie from LEAST to MOST, and its SLOTs are places among the params, or -1.
KIND, AXIS, WIDTH, PLAIN_SLOT, SCALED_SLOT, NEEDS_FLOATS, LEAST, MOST = range(8)
INPUT_WORDS = 8
TEXT, REALS, INTEGERS, QUALITIES, LETTERS = range(5)
PHRED_OFFSET = 33

# A formula has an operation and a float for each step, and then END.
WHOLE, FLOAT, REDUCED, ROWS, COLUMNS, NEGATE, ABSOLUTE, EXPONENTIAL, ROOT, LOGARITHM = range(10)
ADD, MULTIPLY, DIVIDE, MAXIMUM, MINIMUM, LESS, EQUAL, SELECT, END = range(10, 19)
LAST_LOAD, LAST_OF_ONE, FORMULA_DEPTH = COLUMNS, LOGARITHM, 48

# The host: what the entry knows of this process. First where the letters of a str and a bytes are, then objects.
ASCII_DATA, WIDE_DATA, BYTES_DATA, STR, BYTES, LIST, TUPLE, INT, FLOAT_TYPE, ARRAY, NONE, TYPE_ERROR = range(12)
ALIGNMENT, CUTOFF_NAME, BAND_NAME, XDROP_NAME, REQUEST_NAME = range(12, 17)
# An IDLE_JOB is a job record that no call is using, or 0. Last come the words of an alignment's six slots.
DEFAULT_MEMORY, IDLE_JOB, ALIGNMENT_SLOTS = range(17, 20)
# Where every object has its type, and a str or bytes its length; where a str has its state, and that state's bits.
TYPE_WORD, LENGTH_WORD, STATE_BYTE = 1, 2, 32
WIDTH_SHIFT, IS_COMPACT, IS_ASCII = 2, 32, 64

# A binding is the `self` of a built-in. After its HOST it has the address of each option's first router, and for each
# status a Python function, which gets a call that ends so.
ROUTERS, HANDLERS = 1, 2


def length_class(length: int) -> int:
    return max(length.bit_length() - SHORT_BITS, 0)


def class_lengths(number: int) -> tuple[int, int]:
    """The shortest and longest length in a class."""
    return (1 << number + SHORT_BITS - 1 if number else 0), (1 << number + SHORT_BITS) - 1
