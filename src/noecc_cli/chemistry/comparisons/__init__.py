"""Other methods on the same Hamiltonian, run by PySCF."""
