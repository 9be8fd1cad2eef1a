"""Products of tensors as symbols, shared by the Wick engine and the planner."""
