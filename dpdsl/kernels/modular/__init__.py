"""Vector code for gap costs in lanes of 8 bits, at any length."""
