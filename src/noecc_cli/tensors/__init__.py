"""Factorise sums of tensor products into a plan, and run a plan. Knows no chemistry."""
