"""Read and write other programs' files."""
