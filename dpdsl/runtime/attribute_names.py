"""What Python and `attributes.py` agree on. It is apart so that Python need not import Numba."""

# An attribute. Those after LABELS come from the CIGAR. `Alignment.sam_fields` explains the last.
SPANS, PATH, LABELS, COUNTS, IDENTITY, TRANSCRIPT, ROWS, SAM_FIELDS = range(8)

# The words of a reader, which serves one recurrence. From GAP_RUNS on, each case has one: whether it is a gap run.
# A reader LACKS_CIGAR where there is none, or it has skips.
WORLD, SHARED_CELLS, LACKS_CIGAR, TO_ORIGIN, GAP, MAKE_COUNTS, CASE_LABELS, GAP_RUNS = range(8)
SHARED_SIDE = 64  # of the square of cells, each a tuple or 0, at SHARED_CELLS
