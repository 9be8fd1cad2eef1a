"""Time full order against quadratic order. Run it with nothing else on the machine."""

from tempfile import TemporaryDirectory

from measure import BENZYNE, PHENYL, SINGLET, chosen, run_noecc, show

CASES = {"phenyl": PHENYL, "benzyne-singlet": BENZYNE | SINGLET}

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for name in chosen(__doc__, list(CASES), list(CASES)):
            show(
                name,
                {
                    order: run_noecc(CASES[name] | {"truncation": order}, folder)
                    for order in ("full", "quadratic")
                },
            )
