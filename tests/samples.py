"""Inputs that several test files use: as mappings of keys, or as text to which lines are added."""

from models import DATA
from pyscf import gto

METHYLENE = "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"

CH2 = {"geometry": METHYLENE, "basis": "6-31G", "truncation": 1}
H2 = {"geometry": "H 0 0 0; H 0 0 2.5", "basis": "6-31G"}
OH = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "6-31G"}
WATER = {
    "geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587",
    "basis": "6-31G",
    "truncation": 1,
}

H2_AT_R = {
    "geometry": "H 0 0 0; H 0 0 r",
    "basis": "6-31G",
    "truncation": 1,
    "orbitals": "localised",
}
H2_STATES = [{"name": "triplet", "coupling": "++"}, {"name": "_$singlet$", "coupling": "+-"}]
H2_SCAN = H2_AT_R | {
    "scan": {"r": {"from": 1.5, "to": 2.5, "step": 0.5}},
    "basis": ["STO-3G", "6-31G"],
    "states": H2_STATES,
}

AMINO = DATA / "small" / "amino.fcidump"

OH_TEXT = "geometry: O 0 0 0; H 0 0 0.97\nbasis: sto-3g\n"
CARBENE_TEXT = f"""
fcidump: {DATA / "small" / "carbene.fcidump"}
truncation: [linear, quadratic]
states:
  - {{name: triplet}}
  - {{name: singlet, coupling: +-}}
"""

# A name that means something to Rich, Markdown, LaTeX and spreadsheets.
HOSTILE = "=[bold]a_b[/] & 50% | ¹Δ :x:"
HOSTILE_TEXT = CARBENE_TEXT.replace("singlet", f'"{HOSTILE}"')


def molecule(job, **options):
    """PySCF's molecule for the geometry and basis of a job."""
    return gto.M(atom=job["geometry"], basis=job["basis"], verbose=0, **options)
