"""The benchmark cases, and the timing of whole runs in fresh processes."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

HERE = Path(__file__).parent
NOECC = [sys.executable, "-m", "noecc_cli"]


class Case(NamedTuple):
    geometry: str
    basis: str
    coupling: str
    frozen_core: int
    orbitals: str = "rohf"


class Measurement(NamedTuple):
    seconds: float
    gigabytes: float
    energy: float
    iterations: int
    seconds_per_iteration: float


CASES = {
    "o2": Case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", "++", 0),
    "phenyl": Case(str(HERE / "phenyl.xyz"), "cc-pVDZ", "+", 6),
    "benzyne-triplet": Case(str(HERE / "p-benzyne.xyz"), "cc-pVDZ", "++", 6),
    "benzyne-singlet": Case(str(HERE / "p-benzyne.xyz"), "cc-pVDZ", "+-", 6, "localised"),
}


def chosen_cases(description: str | None, default: list[str]) -> dict[str, Case]:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=default, metavar="CASE", help=f"from {', '.join(CASES)}")
    names = parser.parse_args().cases
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {unknown.pop()}")
    return {name: CASES[name] for name in names}


def timed(command: list[str], **environment: str) -> tuple[float, float, Any]:
    """Wall time, peak memory in GB, and the JSON that the command prints."""
    started = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return perf_counter() - started, usage.ru_maxrss * bytes_per_unit / 1e9, json.loads(output)


def run_noecc(case: Case, truncation: str, folder: str) -> Measurement:
    """With the equations cached in `folder` and the integrals not."""
    cache = ["--cache-dir", folder]
    for setup in (["equations", "-n", str(len(case.coupling)), "-t", truncation], ["cache", "clear", "integrals"]):
        subprocess.run([*NOECC, *setup, *cache], check=True, capture_output=True)
    path = Path(folder, "input.yaml")
    path.write_text(json.dumps(case._asdict() | {"truncation": truncation}))
    seconds, memory, output = timed([*NOECC, "run", str(path), "--json", "--quiet", *cache])
    (result,) = output["results"]
    iterating = sum(iteration["seconds"] for iteration in result["history"])
    return Measurement(
        seconds, memory, result["correlation_energy"], result["iterations"], iterating / result["iterations"]
    )


def show(name: str, measurements: dict[str, Measurement]) -> None:
    """Two measurements, and the ratio of the upper one to the lower."""
    print(f"{name:18}   wall (s)  peak (GB)  s/iteration  iterations  correlation (Eh)")
    for label, (seconds, memory, energy, iterations, each) in measurements.items():
        print(f"  {label:16}{seconds:11.1f}{memory:11.2f}{each:13.2f}{iterations:12}{energy:18.8f}")
    seconds, memory, _, _, each = (upper / lower for upper, lower in zip(*measurements.values(), strict=True))
    print(f"  {'ratio':16}{seconds:11.2f}{memory:11.2f}{each:13.2f}", flush=True)
