# Six open shells: the 7S ground state of the Cr atom.
title: The Cr atom in def2-SVP
geometry: Cr 0 0 0
basis: def2-SVP
multiplicity: 7
open_shells: [Cr 3d, Cr 3d, Cr 3d, Cr 3d, Cr 3d, Cr 4s]
frozen_core: 5  # 1s, 2s and 2p
truncation: [linear, quadratic]
compare: [uccsd]
