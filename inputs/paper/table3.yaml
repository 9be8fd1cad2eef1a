# Table 3 of A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389.
title: Table 3, three states of O2 in cc-pCVTZ
geometry: |
  O 0 0 0
  O 0 0 1.2075
basis: cc-pCVTZ
truncation: [linear, quadratic]
compare: [uccsd]
stability: "off"  # the paper uses the symmetric ROHF solution, which is a saddle point
states:
  - {name: 3Sigma, coupling: "++"}
  - {name: 1Delta, coupling: "+-"}
  - {name: 1Sigma, coupling: {"20": 1, "02": 1}}
table:
  decimals: 6
  columns: [CSF, uCCSD, l-NOECCSD, q-NOECCSD]
  rows:
    - gap: [1Delta, 3Sigma]
    - gap: [1Sigma, 3Sigma]
  expected:
    source: Table 3 of arXiv:2403.05389
    tolerance: 1e-6
    values:
      3Sigma:
        CSF: -149.653208
        uCCSD: -150.223429
        l-NOECCSD: -150.238029
        q-NOECCSD:
          value: -150.222431
          printed: -150.222443
          note: &redundancy >
            At quadratic order the energy depends on the choice among redundant amplitudes, which the paper
            leaves open. The expected value is from an independent evaluation with our rule.
      1Delta:
        CSF: -149.605647
        l-NOECCSD: -150.204043
        q-NOECCSD: {value: -150.183121, printed: -150.183136, note: *redundancy}
      1Sigma:
        CSF: -149.558086
        l-NOECCSD: -150.187127
        q-NOECCSD: {value: -150.156289, printed: -150.156285, note: *redundancy}
      1Delta - 3Sigma:
        CSF: 0.047561
        l-NOECCSD: 0.033986
        q-NOECCSD: {value: 0.039310, printed: 0.039307, note: &follows It follows from the two states.}
      1Sigma - 3Sigma:
        CSF: 0.095122
        l-NOECCSD: 0.0509029
        q-NOECCSD: {value: 0.066142, printed: 0.066158, note: *follows}
