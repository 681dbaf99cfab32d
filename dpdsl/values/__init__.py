"""What users pass in: sequences, batches, matrices and params."""
