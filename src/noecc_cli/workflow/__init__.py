"""A run as a list of named steps. Start reading at run.py."""
