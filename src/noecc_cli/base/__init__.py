"""Errors, units, array types, atomic writes and text decoding: what every other folder may use."""
