"""The middle end: passes that rewrite a checked recurrence, however it is worded, into the form that kernels take."""
