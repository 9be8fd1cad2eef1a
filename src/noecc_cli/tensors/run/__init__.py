"""Bind a program's instructions to arrays, and multiply."""
