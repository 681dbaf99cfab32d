"""Reading sequences and numbers, and writing alignments."""
