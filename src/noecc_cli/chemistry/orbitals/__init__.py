"""Find, choose, optimise, describe, read and write orbitals."""
