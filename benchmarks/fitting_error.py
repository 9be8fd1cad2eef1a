"""The error of density fitting in q-NOECCSD energies, in mEh: fitted less exact."""

from tempfile import TemporaryDirectory

from measure import PHENYL, case

import noecc_cli

METHYLENE = "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"
CASES = {
    "OH, cc-pVDZ": case("O 0 0 0; H 0 0 0.9697", "cc-pVDZ", "+", 1),
    "CH2 triplet, cc-pVTZ": case(METHYLENE, "cc-pVTZ", "++", 1),
    "CH2 open-shell singlet, cc-pVTZ": case(METHYLENE, "cc-pVTZ", "+-", 1),
    "O2, cc-pCVTZ, generated sets": case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", "++", 0),
    "Phenyl, cc-pVDZ": PHENYL,
}

if __name__ == "__main__":
    print(f"{'':34}{'reference':>12}{'correlation':>12}{'total':>12}")
    with TemporaryDirectory() as folder:
        for name, keys in CASES.items():
            exact, fitted = (
                noecc_cli.run(keys | {"density_fitting": on}, cache_dir=folder)[0]
                for on in (False, True)
            )
            errors = (
                getattr(fitted, field) - getattr(exact, field)
                for field in ("e_ref", "e_corr", "e_tot")
            )
            print(f"{name:34}" + "".join(f"{1000 * error:12.3f}" for error in errors), flush=True)
