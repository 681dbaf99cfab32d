"""From text to a checked recurrence, with diagnostics."""
