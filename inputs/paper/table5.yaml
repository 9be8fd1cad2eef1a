# Table 5 of A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389.
title: Table 5, Li and dissociated Li2 with singles and doubles in cc-pCVTZ
compare: [uccsd]
geometry: |
  Li 0 0 0
  Li 0 0 1e9
basis: cc-pCVTZ
truncation: [linear, quadratic]
solver: {energy_tolerance: 1e-11}
states:
  - {name: Li, geometry: Li 0 0 0, coupling: "+"}
  - {name: triplet, coupling: "++"}
  - {name: singlet, coupling: "+-", orbitals: localised, redundancy: singles-first}
table:
  energy: correlation
  unit: mEh
  decimals: 6
  rows:
    - sum: {Li: 2, triplet: -1}
    - sum: {Li: 2, singlet: -1}
  columns: [uCCSD, l-NOECCSD, q-NOECCSD]
  expected:
    source: Table 5 of arXiv:2403.05389
    tolerance: 1e-6
    values:
      Li:
        uCCSD: {value: -41.546366, tolerance: 1e-5}
        l-NOECCSD: -41.694641
        q-NOECCSD:
          value: -41.545705
          tolerance: 2e-6
          printed: -41.545784
          note: &redundancy >
            At quadratic order the energy depends on the choice among redundant amplitudes, which the paper
            leaves open. The expected value is from an independent evaluation with our rule.
      triplet:
        uCCSD: {value: -83.092731, tolerance: 1e-5}
        l-NOECCSD: -83.389282
        q-NOECCSD: {value: -83.091410, tolerance: 2e-6, printed: -83.091498, note: *redundancy}
      singlet:
        l-NOECCSD: -83.389289
        q-NOECCSD: {value: -83.092072, tolerance: 2e-6, printed: -83.091947, note: *redundancy}
      2 Li - triplet:
        uCCSD: 0.000000
        l-NOECCSD: 0.000001
        q-NOECCSD: {value: 0.000000, printed: -0.000070, note: &follows It follows from the two states.}
      2 Li - singlet:
        l-NOECCSD: 0.000007
        q-NOECCSD: {value: 0.000662, printed: 0.000379, note: *follows}
