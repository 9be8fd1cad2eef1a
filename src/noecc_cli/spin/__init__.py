"""Reference states in the active space: CSFs, their densities and their excitations.

`csf` expands a reference in determinants, and `vectors` applies creators and annihilators to such
expansions. The other modules are built from those two, and use no Wick algebra.

Throughout, a determinant is an integer: bit 2u is orbital u with spin up, and bit 2u + 1 is the
same orbital with spin down. Its creators stand in rising order of their bits. Spins are held as 2S
and 2M, which are whole numbers.
"""
