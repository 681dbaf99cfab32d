"""Vector code whose lanes each hold a stripe of a row."""
