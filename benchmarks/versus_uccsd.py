"""Time q-NOECCSD against PySCF's ROHF-UCCSD, side by side.

Each program runs in a fresh process, from the geometry to an energy converged to 1e-8 Eh. noecc has its
equations cached and its integrals not. Run it with nothing else on the machine:

    python benchmarks/versus_uccsd.py [CASE ...]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

HERE = Path(__file__).parent


class Case(NamedTuple):
    geometry: str
    basis: str
    unpaired: int
    frozen: int


class Measurement(NamedTuple):
    seconds: float
    gigabytes: float
    energy: float
    iterations: int


CASES = {
    "o2": Case("O 0 0 0; O 0 0 1.2075", "cc-pCVTZ", 2, 0),
    "phenyl": Case(str(HERE / "phenyl.xyz"), "cc-pVDZ", 1, 6),
}


def timed(command: list[str], **environment: str) -> tuple[float, float, Any]:
    started = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return perf_counter() - started, usage.ru_maxrss * bytes_per_unit / 1e9, json.loads(output)


def run_noecc(case: Case) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        noecc, cache = [sys.executable, "-m", "noecc_cli"], ["--cache-dir", folder]
        subprocess.run([*noecc, "equations", "-n", str(case.unpaired), *cache], check=True, capture_output=True)
        job = {
            "geometry": case.geometry,
            "basis": case.basis,
            "coupling": "+" * case.unpaired,
            "frozen_core": case.frozen,
        }
        path = Path(folder, "input.yaml")
        path.write_text(json.dumps(job))
        seconds, memory, output = timed([*noecc, "run", str(path), "--json", "--quiet", *cache])
    (result,) = output["results"]
    return Measurement(seconds, memory, result["correlation_energy"], result["iterations"])


def run_pyscf(case: Case) -> Measurement:
    """The faster of two thread settings: PySCF's OpenMP threads can compete with NumPy's."""
    command = [sys.executable, str(HERE / "pyscf_uccsd.py"), *map(str, case)]
    runs = [timed(command, OPENBLAS_NUM_THREADS="1"), timed(command)]
    seconds, memory, output = min(runs, key=lambda run: run[0])
    return Measurement(seconds, memory, *output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["o2"], metavar="CASE", help=f"from {', '.join(CASES)}")
    names = parser.parse_args().cases
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {unknown.pop()}")
    print(f"{'case':8}{'program':16}{'wall (s)':>9}{'peak (GB)':>11}{'iterations':>12}{'correlation (Eh)':>18}")
    for name in names:
        ours, peer = run_noecc(CASES[name]), run_pyscf(CASES[name])
        for program, m in (("noecc", ours), ("PySCF UCCSD", peer)):
            print(f"{name:8}{program:16}{m.seconds:9.1f}{m.gigabytes:11.2f}{m.iterations:12}{m.energy:18.8f}")
        print(f"{name:8}{'ratio':16}{ours.seconds / peer.seconds:9.2f}{ours.gigabytes / peer.gigabytes:11.2f}")


if __name__ == "__main__":
    main()
