# What the triples correction is worth, and where it fails: correlation energies beside the exact
# ones in this basis. uCCSD(T) needs a reference of one determinant.
title: With and without the triples, in 6-31G
basis: 6-31G
frozen_core: true
triples: true
compare: [uccsd(t), fci]
table: {energy: correlation, unit: mEh, decimals: 2}
states:
  # Radicals
  - {name: OH, geometry: O 0 0 0; H 0 0 0.9697}
  - {name: NH2, geometry: N 0 0 0; H 0 0.803 0.635; H 0 -0.803 0.635}
  - {name: NH 3Sigma, geometry: &NH N 0 0 0; H 0 0 1.0362, coupling: "++"}
  - {name: CH2 3B1, geometry: &CH2 C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437, coupling: "++"}

  # Singlets
  - {name: NH 1Delta, geometry: *NH, coupling: "+-"}
  - {name: CH2 1B1, geometry: *CH2, coupling: "+-"}
  - {name: CH2 1A1, geometry: *CH2}
  - {name: CH2 1A1 (2 in 2), geometry: *CH2, coupling: "20", orbitals: casscf, open_shells: [A1, B1]}

  # A bond being broken: from the closed shell, and with the bond's pair active. The scan runs
  # inwards, since that pair is plain to see where the bond is long.
  - {name: HF, geometry: &HF F 0 0 0; H 0 0 r, scan: &stretched {r: [2.8, 2.3, 1.8, 1.4, 1.1]}}
  - name: HF (2 in 2)
    geometry: *HF
    scan: *stretched
    coupling: "20"
    orbitals: casscf
    open_shells: [A1, A1]
