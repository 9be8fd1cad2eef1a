"""Time full order against quadratic order. Run it with nothing else on the machine."""

from tempfile import TemporaryDirectory

from measure import chosen_cases, run_noecc, show

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for name, case in chosen_cases(__doc__, ["phenyl", "benzyne-singlet"]).items():
            show(name, {order: run_noecc(case, order, folder) for order in ("full", "quadratic")})
