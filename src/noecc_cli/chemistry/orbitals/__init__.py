"""Find, choose, optimise, describe, read and write orbitals. Start reading at `search`.

A set of orbitals is an array of coefficients, [basis function, orbital]. Its columns are ordered
core, active, virtual, and the core includes the orbitals that will be frozen. The active orbitals
are also called the open shells, or `shells`.
"""
