"""The commands, one to a file. Each imports its work when called, so that --help is quick.

The docstring of a command is its --help text.
"""
