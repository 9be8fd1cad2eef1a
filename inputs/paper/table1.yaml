# Table 1 of A. Gunasekera, N. Lee and D. P. Tew, arXiv:2403.05389.
# The paper prints no geometries. These are experimental ones (CH3: fitted) that give its uCCSD column.
title: Table 1, doublet radicals in cc-pVTZ
basis: cc-pVTZ
coupling: "+"
energy_term: whole  # this table needs it, unlike the paper's main equations and its other tables
truncation: [linear, quadratic, {order: quadratic, normal_ordered: false}]
compare: [uccsd, rccsd]
states:
  - {name: CH, geometry: "C 0 0 0; H 0 0 1.1199"}
  - {name: OH, geometry: "O 0 0 0; H 0 0 0.9697"}
  - {name: CN, geometry: "C 0 0 0; N 0 0 1.1718"}
  - {name: "NO", geometry: "N 0 0 0; O 0 0 1.1508"}
  - name: CH3  # planar, 1.09 angstrom
    geometry: |
      C  0.000  0.0000000000 0
      H  1.090  0.0000000000 0
      H -0.545  0.9439676901 0
      H -0.545 -0.9439676901 0
  - name: NH2  # 1.024 angstrom, 103.4 degrees
    geometry: |
      N 0  0.0000000000 0.0000000000
      H 0  0.8036110034 0.6346537286
      H 0 -0.8036110034 0.6346537286
table:
  energy: correlation
  unit: mEh
  decimals: 3
  columns: [uCCSD, rCCSD, l-NOECCSD, q-NOECCSD, q-CCSD]
  expected:
    source: Table 1 of arXiv:2403.05389
    tolerance: 0.001
    values:
      CH: {uCCSD: -141.105, rCCSD: -140.973, l-NOECCSD: -137.013, q-NOECCSD: -140.851, q-CCSD: -141.049}
      OH:
        uCCSD: -230.302
        rCCSD: -230.156
        l-NOECCSD: -223.133
        q-NOECCSD:
          value: -230.1226
          tolerance: 0.0002
          printed: -230.306
          note: >
            The printed value is what these equations give for q-CCSD, so it seems to stand in the wrong
            column. The expected value is from an independent evaluation.
        q-CCSD:
          value: -230.3063
          tolerance: 0.0002
          printed: -230.331
          note: >
            Our value is the one printed under q-NOECCSD; the origin of this one is not known. The expected
            value is from an independent evaluation.
      CN: {uCCSD: -354.724, rCCSD: -353.995, l-NOECCSD: -325.369, q-NOECCSD: -353.749, q-CCSD: -354.454}
      "NO": {uCCSD: -433.834, rCCSD: -433.354, l-NOECCSD: -402.668, q-NOECCSD: -433.327, q-CCSD: -434.265}
      CH3: {uCCSD: -199.002, rCCSD: -198.832, l-NOECCSD: -191.233, q-NOECCSD: -198.833, q-CCSD: -198.974}
      NH2: {uCCSD: -220.008, rCCSD: -219.831, l-NOECCSD: -211.911, q-NOECCSD: -219.806, q-CCSD: -219.991}
