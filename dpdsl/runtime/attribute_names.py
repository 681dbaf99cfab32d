"""What Python and `attributes.py` agree on. It is apart so that Python need not import Numba."""

# An attribute. Those after LABELS come from the CIGAR. `Alignment.sam_fields` explains the last.
SPANS, PATH, LABELS, COUNTS, IDENTITY, TRANSCRIPT, ROWS, SAM_FIELDS = range(8)

# The words of a reader, which serves one recurrence. ANSWERED has a bit for each attribute that it gives.
# From GAP_RUNS on, each case has one: whether it is a gap run.
HOST, SHARED_CELLS, ANSWERED, TO_ORIGIN, GAP, MAKE_COUNTS, CASE_LABELS, GAP_RUNS = range(8)
SHARED_SIDE = 64  # of the square of cells, each a tuple or 0, at SHARED_CELLS
