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


class Measurement(NamedTuple):
    seconds: float
    gigabytes: float
    energy: float
    iterations: int
    seconds_per_iteration: float
    floor: float | None = (
        None  # seconds for the leading closed-shell terms at the speed of a square matrix product
    )


def case(
    geometry: str, basis: str, coupling: str, frozen_core: int, **more: object
) -> dict[str, Any]:
    geometry = str(HERE / geometry) if geometry.endswith(".xyz") else geometry
    return {
        "geometry": geometry,
        "basis": basis,
        "coupling": coupling,
        "frozen_core": frozen_core,
        **more,
    }


O2 = case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", "++", 0)
PHENYL = case("phenyl.xyz", "cc-pVDZ", "+", 6)
BENZYNE = case("p-benzyne.xyz", "cc-pVDZ", "++", 6)
SINGLET = {"coupling": "+-", "orbitals": "localised"}
NO_SYMMETRY = {"symmetry": False}


def chosen(description: str | None, names: list[str], default: list[str]) -> list[str]:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "cases", nargs="*", default=default, metavar="CASE", help=f"from {', '.join(names)}"
    )
    cases: list[str] = parser.parse_args().cases
    if unknown := set(cases) - set(names):
        parser.error(f"no case {unknown.pop()}")
    return cases


def timed(command: list[str], **environment: str) -> tuple[float, float, str]:
    """Wall time, peak memory in GB, and what the command prints."""
    started = perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env=os.environ | environment, text=True
    ) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return perf_counter() - started, usage.ru_maxrss * bytes_per_unit / 1e9, output


def multiplying_rate() -> float:
    """In another process, since a child's peak memory starts from its parent's."""
    code = "from noecc_cli.workflow.planning.forecast import multiplying_rate; print(multiplying_rate(3000))"
    return float(timed([sys.executable, "-c", code])[2])


def run_noecc(keys: dict[str, Any], folder: str) -> Measurement:
    """With the equations cached in `folder` and the integrals not."""
    cache, path = ["--cache-dir", folder], Path(folder, "input.yaml")
    path.write_text(json.dumps(keys))
    for setup in (["plan", str(path)], ["cache", "clear", "integrals"]):
        subprocess.run([*NOECC, *setup, *cache], check=True, capture_output=True)
    rate = multiplying_rate()
    seconds, memory, output = timed([*NOECC, "run", str(path), "--json", "--quiet", *cache])
    document = json.loads(output)
    (result,), counts = document["results"], document["references"][0]["orbital_counts"]
    o, v = counts["core"] + counts["active"], counts["virtual"]
    each = sum(iteration["seconds"] for iteration in result["history"]) / result["iterations"]
    floor = (o**2 * v**4 / 2 + 8 * o**3 * v**3) / rate
    return Measurement(
        seconds, memory, result["correlation_energy"], result["iterations"], each, floor
    )


def show(name: str, measurements: dict[str, Measurement]) -> None:
    """Each measurement, and its ratios to the last one."""
    columns = (
        "wall (s)",
        "ratio",
        "peak (GB)",
        "ratio",
        "s/iteration",
        "ratio",
        "to floor",
        "iterations",
    )
    print(f"\n{name:30}{''.join(f'{column:>12}' for column in columns)}{'correlation (Eh)':>18}")
    *_, peer = measurements.values()
    for label, ours in measurements.items():
        line = f"  {label:28}"
        for field in ("seconds", "gigabytes", "seconds_per_iteration"):
            line += (
                f"{getattr(ours, field):12.2f}{getattr(ours, field) / getattr(peer, field):12.3f}"
            )
        floor = f"{ours.seconds_per_iteration / ours.floor:.2f}" if ours.floor else "-"
        print(f"{line}{floor:>12}{ours.iterations:12}{ours.energy:18.10f}", flush=True)
