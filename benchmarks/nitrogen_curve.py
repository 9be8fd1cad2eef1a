"""The N2 curve of inputs/nitrogen-curve.yaml against FCI, and the manual's picture of it.

It takes about ten minutes, most of it for FCI.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure
from measure import HERE, NOECC, timed

INPUT = HERE.parent / "inputs" / "nitrogen-curve.yaml"
LABELS = {"FCI": "FCI", "q-NOECCSD": "q-NOECCSD on CASSCF(6,6)", "NOECCSD(T)": "CCSD(T)"}

Curves = dict[str, dict[float, dict[str, Any]]]  # results by method, then by distance


def computed() -> str:
    """The JSON of a run, with the equations made beforehand."""
    with TemporaryDirectory() as folder:
        arguments = [str(INPUT), "--cache-dir", folder]
        timed([*NOECC, "plan", *arguments])
        output = ["--output", f"{folder}/curve.json", "--checkpoint-dir", folder]
        return timed([*NOECC, "run", *arguments, *output, "--json", "--quiet"]).output


def errors(curves: Curves, method: str) -> dict[float, float]:
    """From FCI, in mEh."""
    exact = curves["FCI"]
    points = curves[method].items()
    return {r: 1e3 * (each["total_energy"] - exact[r]["total_energy"]) for r, each in points}


def show(curves: Curves) -> None:
    """Print a row for each distance."""
    ours, usual = errors(curves, "q-NOECCSD"), errors(curves, "NOECCSD(T)")
    print(
        f"{'r':>6}{'FCI (Eh)':>14}{'error':>9}{'CCSD(T)':>9}{'iterations':>12}{'s':>6}{'/ FCI':>7}"
    )
    for r, result in curves["q-NOECCSD"].items():
        exact = curves["FCI"][r]
        line = f"{r:6.2f}{exact['total_energy']:14.6f}{ours[r]:9.2f}"
        line += f"{usual[r]:9.2f}" if r in usual else 9 * " "
        line += f"{result['iterations']:12}{result['seconds']:6.0f}"
        print(f"{line}{result['seconds'] / exact['seconds']:7.2f}")
    print(f"The error varies by {max(ours.values()) - min(ours.values()):.2f} mEh.")


def draw(curves: Curves, path: Path) -> None:
    """The energies, and below them the errors."""
    figure = Figure(figsize=(6.4, 6), layout="constrained")
    energy_axes, error_axes = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    styles = {"FCI": "k-", "q-NOECCSD": "C0o", "NOECCSD(T)": "C3s--"}
    for method, label in LABELS.items():
        energies = [each["total_energy"] for each in curves[method].values()]
        energy_axes.plot(list(curves[method]), energies, styles[method], label=label)
    for method, style in (("q-NOECCSD", "C0o-"), ("NOECCSD(T)", "C3s--")):
        error_axes.plot(*zip(*errors(curves, method).items(), strict=True), style)
    error_axes.axhline(0, color="k", linewidth=0.8)
    energy_axes.set(ylabel="Energy (Eh)", title="N2 in 6-31G, with the 1s frozen")
    energy_axes.legend()
    error_axes.set(xlabel="Bond length (Å)", ylabel="Error (mEh)", ylim=(-5, 10))
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, help="from 'noecc run --output', in place of a run")
    parser.add_argument("--plot", type=Path, help="where to draw the curve")
    options = parser.parse_args()
    document = json.loads(options.results.read_text() if options.results else computed())
    by_method: Curves = {}
    for each in document["results"]:
        by_method.setdefault(each["method"], {})[each["point"]["variables"]["r"]] = each
    show(by_method)
    if options.plot:
        draw(by_method, options.plot)
