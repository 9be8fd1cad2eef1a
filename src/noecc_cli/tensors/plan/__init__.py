"""Factorise sums of tensor products into a graph that holds for any sizes."""
