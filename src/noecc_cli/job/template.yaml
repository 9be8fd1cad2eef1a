# An input for `noecc run`. A key that is commented out shows its default, or an example.
title: Methylene

# Atoms, a Z-matrix, or the path of an .xyz file.
geometry: |
  C 0  0.000 0.000
  H 0  0.990 0.437
  H 0 -0.990 0.437
# units: angstrom           # or bohr
# charge: 0

basis: cc-pVDZ              # or by element: {default: cc-pVDZ, C: cc-pVTZ}; a list runs each in turn
frozen_core: true           # or a number of orbitals
# density_fitting: false

truncation: quadratic       # linear, quadratic, a number or full; or a list
# triples: false            # true adds the correction (T)
# orbitals: rohf            # localised for a broken bond; csf; casscf; or a Molden or fchk file
# compare: [uccsd]          # also uccsd(t), uccd, rccsd and fci
# properties: [dipole]      # also natural-orbitals, spin-density, gradient and frequencies
# optimise: false           # true finds each state's own geometry

# One sign for each open shell: + raises the spin by 1/2, and - lowers it. "" is a closed shell.
# A state may override any key above.
states:
  - {name: triplet, coupling: "++"}
  - {name: singlet, coupling: "+-"}

# memory: 8 GB              # by default, what the machine or the scheduler allows
# solver: {energy_tolerance: 1e-8, max_iterations: 100, level_shift: 0}
# table: {unit: Eh, rows: [{gap: [singlet, triplet], unit: kcal/mol}]}
