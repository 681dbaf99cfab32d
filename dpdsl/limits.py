"""The documented limits. Each is far above real use and keeps a hostile file from exhausting the machine."""

FILE_BYTES = 1 << 20
NESTING = 100
AGGREGATE_NESTING = 8
EXPRESSION_NODES = 200_000
CASES = 2_000
TABLES = 64
OFFSET = 1_000
EXPONENT = 1_000
RANK = 10
SHAPE_RANK = 4  # indices of a table, in a file whose order of filling is inferred
RANGE_STEPS = 1 << 31
PATHS = 1_000_000  # that one call of `sample` or `best` gives
MATRIX_LETTERS = 4_096
DEFAULT_MEMORY = 1 << 30
LARGEST_INTEGER = (1 << 63) - 1
EXACT_FLOATS = 1 << 53  # float64 holds every integer up to this
NOTHING = -(2**62)  # below every score, where more is better
