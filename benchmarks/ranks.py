"""Two ranks of one thread against one rank of one thread: phenyl in cc-pVDZ, with its triples.

It needs the extra 'mpi', and `mpiexec` on the PATH. Run it with nothing else on the machine; it
takes about five minutes on two cores.
"""

import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from measure import NO_SYMMETRY, NOECC, PHENYL, Keys, chosen_cases, timed

CASES = {"phenyl": PHENYL, "phenyl-no-symmetry": PHENYL | NO_SYMMETRY}

# The command, with a count of the elements of every `Spread`: of all, and of the leader's own.
COUNTING = """
import os
from noecc_cli.cli.main import main
from noecc_cli.machine.spread import Spread

counts = [0, 0]
make = Spread.__init__

def counted(spread, *arguments):
    make(spread, *arguments)
    counts[0] += spread.size
    counts[1] += sum(vector.size for vector in spread.own.values())
    if not spread.ranks.rank:
        with open(os.environ["SHARE_FILE"], "w") as file:
            print(counts[1] / counts[0], file=file)

Spread.__init__ = counted
main()
"""


class Run(NamedTuple):
    """Times are in seconds."""

    wall: float
    iteration: float
    triples: float
    share: float  # of the large integrals, on the leader
    energy: float  # in Eh, with the triples


def measure(keys: Keys, ranks: int) -> Run:
    """In a cache that holds nothing but the equations."""
    with TemporaryDirectory() as folder:
        path, share = Path(folder, "input.yaml"), Path(folder, "share")
        path.write_text(json.dumps(keys | {"triples": True}))
        flags = [str(path), "--cache-dir", folder, "--threads", "1"]
        subprocess.run([*NOECC, "plan", *flags], check=True, capture_output=True)
        command = ["mpiexec", "-n", str(ranks), sys.executable, "-c", COUNTING, "run", *flags]
        timing = timed([*command, "--json", "--quiet"], SHARE_FILE=str(share))
        plain, corrected = json.loads(timing.output)["results"]
        return Run(
            wall=timing.seconds,
            iteration=fmean(each["seconds"] for each in plain["history"]),
            triples=corrected["seconds"],
            share=float(share.read_text()),
            energy=corrected["total_energy"],
        )


def main() -> None:
    """Print the two runs of each case, and their ratios."""
    for name in chosen_cases(__doc__, list(CASES), list(CASES)):
        one, two = (measure(CASES[name], ranks) for ranks in (1, 2))
        print(f"\n{name:20}{'one rank':>10}{'two':>10}{'ratio':>10}")
        for label, alone, shared in zip(Run._fields[:-1], one, two, strict=False):
            print(f"  {label:18}{alone:10.2f}{shared:10.2f}{alone / shared:10.2f}")
        print(f"  the energies differ by {two.energy - one.energy:.1e} Eh", flush=True)


if __name__ == "__main__":
    main()
