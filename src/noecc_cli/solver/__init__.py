"""Solve the amplitude equations."""
