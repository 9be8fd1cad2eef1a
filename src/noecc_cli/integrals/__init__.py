"""A Hamiltonian, and how its integrals are held."""
