"""What a run produces."""
