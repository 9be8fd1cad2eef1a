"""Lay a plan out for given sizes, as a list of instructions whose cost is known."""
