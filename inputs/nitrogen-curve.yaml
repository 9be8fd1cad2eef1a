# A triple bond breaks: quadratic order on CASSCF(6,6), beside FCI and the usual CCSD(T).
# FCI takes most of the time, a minute or two a point.
title: The N2 curve in 6-31G
geometry: |
  N 0 0 0
  N 0 0 r
basis: 6-31G
frozen_core: true
states:
  - name: CASSCF
    coupling: "222000"
    orbitals: casscf
    scan: {r: [0.9, 1.0, 1.1, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0]}
    excitation_cutoff: 0.01  # the same equations at every point
    compare: [fci]
  # For a closed shell, NOECCSD(T) is CCSD(T). Beyond 2 angstrom it does not converge.
  - name: RHF
    coupling: ""
    scan: {r: [0.9, 1.0, 1.1, 1.25, 1.5, 1.75, 2.0]}
    stability: "off"
    truncation: full
    triples: true
table: {rows: []}
