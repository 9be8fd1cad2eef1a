"""The error of density fitting in q-NOECCSD energies, in mEh: fitted less exact."""

from tempfile import TemporaryDirectory

from measure import PHENYL, Keys, case

import noecc_cli

METHYLENE = "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"
CASES = {
    "OH, cc-pVDZ": case("O 0 0 0; H 0 0 0.9697", "cc-pVDZ", "+", frozen_core=1),
    "CH2 triplet, cc-pVTZ": case(METHYLENE, "cc-pVTZ", "++", frozen_core=1),
    "CH2 open-shell singlet, cc-pVTZ": case(METHYLENE, "cc-pVTZ", "+-", frozen_core=1),
    "O2, cc-pCVTZ, generated sets": case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", "++", frozen_core=0),
    "Phenyl, cc-pVDZ": PHENYL,
}


def fitting_errors(keys: Keys, cache: str) -> list[float]:
    """Those of the reference, correlation and total energies, in Eh."""
    exact = noecc_cli.run(keys | {"density_fitting": False}, cache_dir=cache)[0]
    fitted = noecc_cli.run(keys | {"density_fitting": True}, cache_dir=cache)[0]
    return [fitted.e_ref - exact.e_ref, fitted.e_corr - exact.e_corr, fitted.e_tot - exact.e_tot]


def main() -> None:
    """Print a row for each case, as it finishes."""
    print(f"{'':34}{'reference':>12}{'correlation':>12}{'total':>12}")
    with TemporaryDirectory() as folder:
        for name, keys in CASES.items():
            errors = "".join(f"{1000 * error:12.3f}" for error in fitting_errors(keys, folder))
            print(f"{name:34}{errors}", flush=True)


if __name__ == "__main__":
    main()
