# Ten open shells: two Mn atoms of spin 5/2, coupled to S = 0 and to S = 5, and their J.
title: Mn2 at 3.4 angstrom in def2-SVP
geometry: |
  Mn 0 0 0
  Mn 0 0 3.4
units: angstrom
basis: def2-SVP
frozen_core: true
memory: 12 GB
ladder: {Mn1 3d: 5/2, Mn2 3d: 5/2}
