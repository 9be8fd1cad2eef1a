"""Time full order against quadratic order. Run it with nothing else on the machine."""

from tempfile import TemporaryDirectory

from measure import BENZYNE, PHENYL, SINGLET, chosen_cases, run_noecc, show

CASES = {"phenyl": PHENYL, "benzyne-singlet": BENZYNE | SINGLET}


def main() -> None:
    """Print a table for each case on the command line, or for all of them."""
    with TemporaryDirectory() as folder:
        for name in chosen_cases(__doc__, list(CASES), default=list(CASES)):
            measurements = {}
            for order in ("full", "quadratic"):
                measurements[order] = run_noecc(CASES[name] | {"truncation": order}, folder)
            show(name, measurements)


if __name__ == "__main__":
    main()
