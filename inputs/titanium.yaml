# Two spin states of the Ti atom: 3F (3d2 4s2) and 5F (3d3 4s1).
# Each choice of d orbitals is a single determinant that belongs wholly to the F term.
title: The Ti atom in def2-SVP
geometry: Ti 0 0 0
basis: def2-SVP
frozen_core: 5  # 1s, 2s and 2p
compare: [uccsd]
states:
  - {name: 3F, multiplicity: 3, open_shells: [Ti 3dz2, Ti 3dx2-y2]}
  - {name: 5F, multiplicity: 5, open_shells: [Ti 3dxy, Ti 3dxz, Ti 3dyz, Ti 4s]}
