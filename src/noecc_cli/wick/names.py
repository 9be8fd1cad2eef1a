"""The index spaces and tensors that appear in the equations."""

CORE = "c"
ACTIVE = "a"
PARTICLE = "p"  # active and virtual together: both are empty in the closed-core vacuum

FOCK = "f"  # of the closed core
REPULSION = "g"  # g[p,q,r,s] = <pq|rs>
AMPLITUDE = "t"
RING_AMPLITUDE = "u"  # u[p,q,r,s] = 2 t[p,q,r,s] - t[q,p,r,s]
DENSITY = "D"  # D[u,..,v,..] = <0|E^{u..}_{v..}|0>

# Chains stand in for densities of high rank. K and J are CSFs of the active space.
STATE = "s"
TRANSITION = "C"  # C[u,..,v,..,K] = <K|E^{u..}_{v..}|0>
GENERATOR = "E"  # E[u,K,v,J] = <K|E^u_v|J>
IDENTITY = "delta"
