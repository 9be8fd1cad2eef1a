"""Molecules, orbitals, integrals and comparison methods. No other package imports PySCF."""
