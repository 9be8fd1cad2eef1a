"""Run Psi4 on fair terms: with all the cores, and a BLAS kernel that suits the processor."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from measure import Keys, Timing, timed

from noecc_cli.machine.allocation import Allocation

# Its SCF holds exact integrals in memory. The limit on its amplitudes is looser than the default,
# so that it is the energy which ends the iterations.
INPUT = """\
memory 8 GB
molecule {{
{charge} {multiplicity}
{atoms}
{symmetry}
}}
set {{
  basis {basis}
  reference rohf
  scf_type pk
  num_frozen_docc {frozen_core}
}}
set ccenergy {{
  e_convergence 1e-8
  r_convergence 1e-6
}}
energy("{method}")
"""

# OpenBLAS's kernels for each set of instructions. Both the sets and the kernels go from best down.
KERNELS = {
    "avx512_bf16": ("SapphireRapids", "Cooperlake", "SkylakeX"),
    "avx512vl": ("SkylakeX",),
    "avx2": ("Haswell", "Zen"),
}


class Psi4Run(NamedTuple):
    """What a run took, and what it wrote."""

    timing: Timing
    output: str
    timers: str

    def number(self, label: str) -> float:
        """The last that the output gives as `label = number`. Exits if there is none."""
        found = re.findall(rf"(?m)^[ *]*{re.escape(label)}\s*=\s*(\S+)", self.output)
        if not found:
            sys.exit(f"Psi4's output has no {label}")
        return float(found[-1])

    def seconds_in(self, module: str) -> float:
        """The wall time of one of its modules. Exits if that did not run."""
        found = re.search(rf"(?m)^{module}\s*:.*?([\d.]+)w", self.timers)
        if not found:
            sys.exit(f"Psi4's timers have no {module}")
        return float(found[1])


def has_psi4() -> bool:
    """Whether it is on the PATH. If not, this says so."""
    found = shutil.which("psi4") is not None
    if not found:
        print("There is no psi4 on the PATH, so noecc runs alone.", flush=True)
    return found


def run_psi4(keys: Keys, method: str) -> Psi4Run:
    """Run a method, such as "ccsd", on the high-spin ROHF reference of an input of one state."""
    threads = str(Allocation.detect().threads)
    variables = _own_python() | _kernel_choice() | {"OPENBLAS_NUM_THREADS": threads}
    with TemporaryDirectory() as folder:  # a new one, since Psi4 appends to its timers
        Path(folder, "psi4.in").write_text(_input(keys, method))
        command = ["psi4", "-n", threads, "psi4.in", "psi4.out"]
        timing = timed(command, folder, PSI_SCRATCH=folder, **variables)
        output = Path(folder, "psi4.out").read_text()
        return Psi4Run(timing, output, Path(folder, "timer.dat").read_text())


def _input(keys: Keys, method: str) -> str:
    geometry = keys["geometry"]
    if geometry.endswith(".xyz"):
        _, _, geometry = Path(geometry).read_text().split("\n", 2)
    return INPUT.format(
        charge=keys.get("charge", 0),
        multiplicity=len(keys["coupling"]) + 1,
        atoms=geometry.replace(";", "\n").strip(),
        symmetry="" if keys.get("symmetry", True) else "symmetry c1",
        basis=keys["basis"],
        frozen_core=keys["frozen_core"],
        method=method,
    )


def _own_python() -> dict[str, str]:
    """Variables under which it finds the Python that it was installed with, and not ours."""
    folder = Path(shutil.which("psi4") or "psi4").parent
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}


@cache
def _kernel_choice() -> dict[str, str]:
    """OPENBLAS_CORETYPE, if its OpenBLAS does not know this processor and picks a slower kernel."""
    own = _kernel_in_use({})
    if own is None:  # it has another BLAS
        return {}
    suitable = _suitable_kernels()
    if own not in suitable:
        for kernel in suitable:
            choice = {"OPENBLAS_CORETYPE": kernel}
            if _kernel_in_use(choice) == kernel:  # an older library lacks the newer ones
                print(f"Psi4's OpenBLAS uses the kernel {kernel}, in place of {own}.", flush=True)
                return choice
    print(f"Psi4's OpenBLAS uses the kernel {own}.", flush=True)
    return {}


def _suitable_kernels() -> tuple[str, ...]:
    """Those for the best instructions that this processor has, as far as Linux tells."""
    description = Path("/proc/cpuinfo")
    flags = description.read_text().split() if description.exists() else []
    return next((kernels for flag, kernels in KERNELS.items() if flag in flags), ())


def _kernel_in_use(choice: dict[str, str]) -> str | None:
    environment = os.environ | _own_python() | choice | {"OPENBLAS_VERBOSE": "2"}
    with TemporaryDirectory() as folder:  # even this leaves a timer.dat
        answer = subprocess.run(
            ["psi4", "--version"], cwd=folder, env=environment, capture_output=True, text=True
        )
    found = re.search(r"(?m)^Core: (\w+)", answer.stderr)
    return found[1] if found else None
