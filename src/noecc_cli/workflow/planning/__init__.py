"""What a calculation will cost, and the refusal of what cannot run."""
