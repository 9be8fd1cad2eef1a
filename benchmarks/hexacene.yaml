# Too large to run here: for `noecc plan hexacene.yaml --nodes 16 --memory 256GB`.
title: The hexacene cation in cc-pVTZ, 1004 functions
geometry: hexacene.xyz
charge: 1
basis: cc-pVTZ
frozen_core: true
triples: true
