"""Whole runs within a `memory` budget, against what `noecc plan` forecasts for them.

Run it with nothing else on the machine. On two cores the default cases take about ten minutes.
'naphthyl' stops after three iterations, and needs 16 GB of memory and 15 GB of scratch space.
"""

import json
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from measure import HERE, NO_SYMMETRY, NOECC, O2, PHENYL, Keys, case, chosen_cases, timed

NOT_CONVERGED = 3  # the exit status

COPPER_DIMER = yaml.safe_load((HERE.parent / "inputs" / "copper-dimer.yaml").read_text())
NAPHTHYL = case("naphthyl.xyz", "cc-pVTZ", "+", frozen_core=10) | {"density_fitting": True}
CASES = {
    "phenyl": PHENYL,
    "phenyl-no-symmetry": PHENYL | NO_SYMMETRY,
    "phenyl-least": PHENYL | NO_SYMMETRY | {"memory": "0.565 GB"},
    "o2-no-symmetry": O2 | NO_SYMMETRY,
    "phenyl-tz": PHENYL | {"basis": "cc-pVTZ", "memory": "4 GB"},
    "copper-dimer": COPPER_DIMER | {"truncation": "full", "triples": False, "memory": "4 GB"},
    "naphthyl": NAPHTHYL | {"memory": "16 GB", "solver": {"max_iterations": 3}},
}


def compare(name: str, keys: Keys, folder: str) -> None:
    """Print a row. The plan leaves the equations in the cache, and nothing else is there."""
    path = Path(folder, "input.yaml")
    path.write_text(json.dumps(keys))
    cache = ["--cache-dir", folder]
    for kind in ("integrals", "amplitudes"):
        subprocess.run([*NOECC, "cache", "clear", kind, *cache], check=True, capture_output=True)
    plan = subprocess.check_output([*NOECC, "plan", str(path), "--json", *cache])
    forecasts = json.loads(plan)["calculations"]
    seconds = sum(each["seconds"] for each in forecasts)
    gigabytes = max(each["memory"] for each in forecasts) / 1e9
    command = [*NOECC, "run", str(path), "--json", "--quiet", *cache]
    run = timed(command, expected=NOT_CONVERGED if name == "naphthyl" else 0)
    figures = (run.seconds, seconds, seconds / run.seconds, run.gigabytes, gigabytes)
    print(f"{name:20}" + "".join(f"{figure:12.2f}" for figure in figures), flush=True)


def main() -> None:
    """Run the cases on the command line, or all but the largest."""
    names = chosen_cases(__doc__, list(CASES), [name for name in CASES if name != "naphthyl"])
    headings = ("wall (s)", "forecast", "ratio", "peak (GB)", "forecast")
    print(f"{'':20}" + "".join(f"{heading:>12}" for heading in headings))
    with TemporaryDirectory() as folder:
        for name in names:
            compare(name, CASES[name], folder)


if __name__ == "__main__":
    main()
