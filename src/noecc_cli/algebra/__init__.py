"""Products of tensors as symbols, shared by the Wick engine and the planner.

`terms` holds the notation, and `canonical` decides when two products are the same. Nothing here
holds an array, or knows what a tensor or a space stands for.
"""
