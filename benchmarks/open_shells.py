"""What more open shells cost: to make their equations, and to run the shipped inputs.

Run it with nothing else on the machine. It needs 4 GB, and 8 GB for the case `manganese-dimer`.
"""

from collections.abc import Sequence
from functools import partial
from tempfile import TemporaryDirectory

from measure import HERE, NOECC, chosen_cases, timed

ELECTRONS_BY_ORDER = {"quadratic": (1, 2, 3, 4, 6, 8, 10), "full": (1, 2, 3, 4)}
INPUTS = ("manganese-ion", "chromium", "stretched-nitrogen", "hydrogen-chain", "hydrogen-ten")


def equations(folder: str) -> None:
    """Each is made from nothing, since no two of them share a cache entry."""
    print(f"\n{'equations':30}{'wall (s)':>12}{'peak (GB)':>12}")
    for order, counts in ELECTRONS_BY_ORDER.items():
        for electrons in counts:
            flags = ["-n", str(electrons), "-t", order, "--format", "summary"]
            show(f"{order}, {electrons} electrons", ["equations", *flags, "--cache-dir", folder])


def inputs(folder: str, names: Sequence[str] = INPUTS) -> None:
    """With the equations cached and the integrals not."""
    print(f"\n{'inputs':30}{'wall (s)':>12}{'peak (GB)':>12}")
    for name in names:
        arguments = [str(HERE.parent / "inputs" / f"{name}.yaml"), "--cache-dir", folder]
        timed([*NOECC, "plan", *arguments])
        show(name, ["run", *arguments, "--quiet"])


def show(label: str, arguments: list[str]) -> None:
    """Time one command of noecc."""
    timing = timed([*NOECC, *arguments])
    print(f"  {label:28}{timing.seconds:12.1f}{timing.gigabytes:12.2f}", flush=True)


if __name__ == "__main__":
    dimer = partial(inputs, names=["manganese-dimer"])
    parts = {"equations": equations, "inputs": inputs, "manganese-dimer": dimer}
    with TemporaryDirectory() as cache:
        for part in chosen_cases(__doc__, list(parts), ["equations", "inputs"]):
            parts[part](cache)
