"""The methods in `compare`: rCCSD's time as a ratio to uCCSD's, and memory against `noecc plan`.

Each method runs in a process of its own on one thread, after l-NOECCSD. Its time is CPU time, with
its integrals, so other work on the machine matters little. The peak is that of the whole process.
A case ending in '-least' has the least memory that the plan gives.

On one core the default cases take about ten minutes.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from measure import NO_SYMMETRY, NOECC, O2, PHENYL, Keys, case, chosen_cases, timed

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
RATIO = ["uccsd", "rccsd"]
WATER = case("O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", "6-31G", "", frozen_core=0)
CASES = {
    "oh": (case("O 0 0 0; H 0 0 0.9697", "cc-pVTZ", "+", frozen_core=0), RATIO),
    "cn": (case("C 0 0 0; N 0 0 1.1718", "cc-pVTZ", "+", frozen_core=0), RATIO),
    "o2": (O2, [*RATIO, "uccsd(t)"]),
    "o2-least": (O2, [*RATIO, "uccsd(t)", "bs-uccsd(t)"]),
    "water": (WATER | NO_SYMMETRY, ["fci"]),
    "water-least": (WATER | NO_SYMMETRY, ["fci"]),
    "phenyl-least": (PHENYL, RATIO),
}


def run_alone(path: str, folder: str) -> None:
    """In the child: run the input, and print the comparison's CPU time and energy."""
    import noecc_cli
    from noecc_cli.workflow import state_run

    run_comparison = state_run.run_comparison

    def clocked(*arguments):
        started = process_time()
        outcome = run_comparison(*arguments)
        print(
            json.dumps([process_time() - started, outcome.iterations, outcome.correlation_energy])
        )
        return outcome

    state_run.run_comparison = clocked
    noecc_cli.run(path, cache_dir=folder)


def planned(path: Path, keys: Keys) -> dict:
    """Write the input, and forecast it. That leaves the equations in the cache beside it."""
    path.write_text(json.dumps(keys))
    command = [*NOECC, "plan", str(path), "--json", "--cache-dir", str(path.parent)]
    environment = os.environ | ONE_THREAD
    return json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL, env=environment))


def compare(name: str, folder: str) -> None:
    """Print a row for each method, with its time as a ratio to that of the first."""
    molecule, methods = CASES[name]
    path = Path(folder, "input.yaml")
    times = []
    for method in methods:
        keys = molecule | {"truncation": "linear", "compare": method}
        plan = planned(path, keys)
        if name.endswith("-least"):
            least = max(each["least_memory"] for each in plan["calculations"] + plan["comparisons"])
            plan = planned(path, keys | {"memory": f"{least // 10**6 + 1} MB"})
        (forecast,) = plan["comparisons"]
        clear = [*NOECC, "cache", "clear", "amplitudes", "--cache-dir", folder]
        subprocess.run(clear, check=True, capture_output=True)
        run = timed([sys.executable, __file__, "--alone", str(path), folder], **ONE_THREAD)
        seconds, iterations, energy = json.loads(run.output)
        times.append(seconds)
        figures = seconds, seconds / times[0], forecast["seconds"]
        figures += run.gigabytes, forecast["memory"] / 1e9
        row = "".join(f"{figure:11.2f}" for figure in figures)
        print(f"{name:14}{method:12}{row}{iterations:11}{energy:18.10f}", flush=True)


def main() -> None:
    """Run the cases on the command line, or all but the largest."""
    names = chosen_cases(__doc__, list(CASES), [name for name in CASES if name != "phenyl-least"])
    headings = ("CPU (s)", "ratio", "forecast", "peak (GB)", "forecast", "iterations")
    print(f"{'':26}" + "".join(f"{each:>11}" for each in headings) + f"{'correlation (Eh)':>18}")
    with TemporaryDirectory() as folder:
        for name in names:
            compare(name, folder)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        run_alone(*sys.argv[2:])
    else:
        main()
