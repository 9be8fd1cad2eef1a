"""The repulsion integrals of a molecule, made once for its SCF and its transformation.

    adapted.py      basis functions that each have an irrep
    evaluation.py   the integrals over those, as far as symmetry lets them differ
    fields.py       Coulomb and exchange matrices in place of PySCF's own: from those integrals
                    (exact_fields.py), or from PySCF's fitted ones (fitted_fields.py)
    rotation.py     the same integrals over other orbitals

Work on the exact integrals is shared among the ranks, and among threads within each.
"""
