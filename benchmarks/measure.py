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

Keys = dict[str, Any]  # those of an input file


class Timing(NamedTuple):
    """What one process took, and what it printed. Timings sort by their wall time."""

    seconds: float
    gigabytes: float  # at its peak
    output: str


class Measurement(NamedTuple):
    """One coupled-cluster run, from the geometry to the energy."""

    seconds: float
    gigabytes: float  # at its peak
    energy: float  # of correlation, in Eh
    iterations: int
    seconds_per_iteration: float
    # Seconds for the leading closed-shell terms, at the speed of a square matrix product.
    floor: float | None = None
    reference_energy: float | None = None  # Eh


def case(geometry: str, basis: str, coupling: str, frozen_core: int) -> Keys:
    """An input of one state. The geometry is text, or the name of an .xyz file in this folder."""
    if geometry.endswith(".xyz"):
        geometry = str(HERE / geometry)
    return {"geometry": geometry, "basis": basis, "coupling": coupling, "frozen_core": frozen_core}


O2 = case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", "++", frozen_core=0)
PHENYL = case("phenyl.xyz", "cc-pVDZ", "+", frozen_core=6)
BENZYNE = case("p-benzyne.xyz", "cc-pVDZ", "++", frozen_core=6)
SINGLET = {"coupling": "+-", "orbitals": "localised"}
NO_SYMMETRY = {"symmetry": False}


def case_parser(
    description: str | None, names: list[str], default: list[str]
) -> argparse.ArgumentParser:
    """A parser of a command line that names some `cases`. A script may add its own options."""

    def known(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"no case {name}")
        return name

    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    listing = f"from {', '.join(names)}"
    parser.add_argument(
        "cases", nargs="*", type=known, default=default, metavar="CASE", help=listing
    )
    return parser


def chosen_cases(description: str | None, names: list[str], default: list[str]) -> list[str]:
    """The cases that the command line names. Exits on --help, or on a name that is not known."""
    cases: list[str] = case_parser(description, names, default).parse_args().cases
    return cases


def timed(
    command: list[str], folder: str | None = None, /, *, expected: int = 0, **variables: str
) -> Timing:
    """Run a command, in `folder` and with these variables added. Exits on any other status."""
    started = perf_counter()
    environment = os.environ | variables
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, cwd=folder, env=environment, text=True
    ) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != expected:
        sys.exit(f"{' '.join(command)} failed")
    seconds = perf_counter() - started
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Timing(seconds, usage.ru_maxrss * bytes_per_unit / 1e9, output)


def multiplying_rate() -> float:
    """The operations per second of a square matrix product.

    It is measured in another process, since a child's peak memory starts from its parent's.
    """
    code = (
        "from noecc_cli.workflow.planning.forecast import multiplying_rate; "
        "print(multiplying_rate(3000))"
    )
    return float(timed([sys.executable, "-c", code]).output)


def run_noecc(keys: Keys, folder: str) -> Measurement:
    """Time an input of one state and method, with its equations cached in `folder`.

    The integrals are not cached, so the time includes them.
    """
    cache_flags = ["--cache-dir", folder]
    path = Path(folder, "input.yaml")
    path.write_text(json.dumps(keys))
    for setup in (["plan", str(path)], ["cache", "clear", "integrals"]):
        subprocess.run([*NOECC, *setup, *cache_flags], check=True, capture_output=True)
    rate = multiplying_rate()
    timing = timed([*NOECC, "run", str(path), "--json", "--quiet", *cache_flags])

    document = json.loads(timing.output)
    (result,) = document["results"]
    counts = document["references"][0]["orbital_counts"]
    seconds_iterating = sum(iteration["seconds"] for iteration in result["history"])
    return Measurement(
        seconds=timing.seconds,
        gigabytes=timing.gigabytes,
        energy=result["correlation_energy"],
        iterations=result["iterations"],
        seconds_per_iteration=seconds_iterating / result["iterations"],
        floor=_leading_operations(counts["core"] + counts["active"], counts["virtual"]) / rate,
        reference_energy=result["reference_energy"],
    )


def show(name: str, measurements: dict[str, Measurement]) -> None:
    """Print a table of the measurements, with their ratios to the last one."""
    headings = ["wall (s)", "ratio", "peak (GB)", "ratio", "s/iteration", "ratio"]
    headings += ["to floor", "iterations"]
    header = "".join(f"{heading:>12}" for heading in headings)
    print(f"\n{name:30}{header}{'correlation (Eh)':>18}")
    *_, peer = measurements.values()
    for label, ours in measurements.items():
        line = f"  {label:28}"
        line += _with_ratio(ours.seconds, peer.seconds)
        line += _with_ratio(ours.gigabytes, peer.gigabytes)
        line += _with_ratio(ours.seconds_per_iteration, peer.seconds_per_iteration)
        to_floor = f"{ours.seconds_per_iteration / ours.floor:.2f}" if ours.floor else "-"
        print(f"{line}{to_floor:>12}{ours.iterations:12}{ours.energy:18.10f}", flush=True)


def _leading_operations(occupied: int, virtual: int) -> float:
    """Of an iteration of closed-shell CCSD: the term with four virtual indices, and the rings."""
    return occupied**2 * virtual**4 / 2 + 8 * occupied**3 * virtual**3


def _with_ratio(value: float, peer: float) -> str:
    return f"{value:12.2f}{value / peer:12.3f}"
