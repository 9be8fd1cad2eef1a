"""The index spaces and the tensors that appear in the equations.

A space is one letter, which also starts the name of each of its indices, as in `c0`:

    | core c | active a | virtual v |
    |     occupied q    |               lower indices of the amplitudes
             |      particle p      |   upper indices of the amplitudes

Wick's terms use c, a and p alone. One particle space gives fewer and larger matrix products than an
active and a virtual one would. Chains bring in v.
"""

CORE = "c"
ACTIVE = "a"
VIRTUAL = "v"
PARTICLE = "p"  # active and virtual: both are empty in the closed-core vacuum
OCCUPIED = "q"  # core and active: what the reference can give up
DIVISIONS = {PARTICLE: ACTIVE + VIRTUAL, OCCUPIED: CORE + ACTIVE}

# The numbers are those of the equations in docs/theory.md.
FOCK = "f"  # of the closed core, (8)
REPULSION = "g"  # g[p,q,r,s] = <pq|rs>
AMPLITUDE = "t"  # t1 with two indices and t2 with four, (1)
RING_AMPLITUDE = "u"  # u[p,q,r,s] = 2 t[p,q,r,s] - t[q,p,r,s], (18)
DENSITY = "D"  # D[u,..,v,..] = <0|E^{u..}_{v..}|0>, (10)

# Chains stand in for densities of high rank, (14). K and J are states of the active space.
STATE = "s"  # the space of K and J
NEAR_STATE = "n"  # the part of it that one- and two-body operators reach from the reference
TRANSITION = "C"  # C[u,..,v,..,K] = <K|E^{u..}_{v..}|0>
GENERATOR = "E"  # E[u,K,v,J] = <K|E^u_v|J>
IDENTITY = "delta"
