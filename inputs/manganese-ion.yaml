# Five open shells: the 6S ground state of Mn2+.
title: Mn2+ in def2-SVP
geometry: Mn 0 0 0
basis: def2-SVP
charge: 2
multiplicity: 6
open_shells: Mn 3d
frozen_core: 5  # 1s, 2s and 2p
truncation: [linear, quadratic]
compare: [uccsd]
