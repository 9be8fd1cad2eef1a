"""What the process is given: memory, cores, scratch space and signals."""
