"""Output, exports, exit statuses and the smaller commands."""

import csv
import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest
from models import DATA, ROOT
from processes import COMMAND

from noecc_cli.chemistry.orbitals import optimise

CARBENE = f"""
fcidump: {DATA / "small" / "carbene.fcidump"}
truncation: [linear, quadratic]
states:
  - {{name: triplet}}
  - {{name: singlet, coupling: +-}}
"""
HOSTILE = "=[bold]a_b[/] & 50% | ¹Δ :x:"


def test_json_is_alone_on_standard_output_and_in_input_order(run):
    result = run(CARBENE + "compare: [uccsd, fci]", "--json")
    document = json.loads(result.stdout)
    assert document["format_version"] == 1
    assert [(r["state"], r["method"]) for r in document["results"]] == [
        *(("triplet", method) for method in ("l-NOECCSD", "q-NOECCSD", "uCCSD", "FCI")),
        *(("singlet", method) for method in ("l-NOECCSD", "q-NOECCSD", "FCI")),
    ]
    for entry in document["results"]:
        assert entry["total_energy"] == entry["reference_energy"] + entry["correlation_energy"]
    assert "residual" in result.stderr
    assert (
        next(line for line in result.stderr.splitlines() if line.startswith("singlet  ")).split()[4]
        == "-"
    )


def test_the_resolved_input_gives_the_same_results(report):
    first = report(
        "{geometry: O 0 0 0; H 0 0 0.97, basis: 6-31g, frozen_core: true, memory: 2 GB, ms: -1/2}"
    )
    again = report(json.dumps(first["input"]))
    assert again["input"] == first["input"]
    assert again["results"][0]["total_energy"] == pytest.approx(
        first["results"][0]["total_energy"], abs=1e-12
    )


def test_a_file_gets_plain_lines_and_a_table_with_gaps(run):
    result = run(CARBENE)
    assert result.stdout.isascii()
    assert "\x1b" not in result.stdout
    gap = next(
        line for line in result.stdout.splitlines() if line.startswith("singlet - triplet  ")
    )
    assert float(gap.split()[-1]) == pytest.approx(0.0763769326, abs=2e-8)
    assert "residual" not in run(CARBENE, "--quiet").stdout


def test_no_gap_is_shown_between_different_molecules(report):
    document = report(
        "{basis: 6-31g, truncation: 1, states: [{geometry: H 0 0 0}, {geometry: He 0 0 0}]}"
    )
    assert [row["name"] for row in document["table"]["rows"]] == ["doublet", "singlet"]


@pytest.mark.parametrize("width", [40, 120])
def test_a_terminal_gets_rich_output_with_every_digit_and_names_as_text(tmp_path, width):
    (tmp_path / "input.yaml").write_text(
        CARBENE.replace("singlet", f'"{HOSTILE}"'), encoding="utf-8"
    )
    reader, writer = pty.openpty()
    environment = os.environ | {
        "COLUMNS": str(width),
        "TERM": "xterm",
        "PYTHONIOENCODING": "utf-8",
        "NO_COLOR": "",
    }
    with subprocess.Popen(
        [*COMMAND, "run", tmp_path / "input.yaml"], stdout=writer, env=environment
    ) as process:
        os.close(writer)
        shown = b""
        with suppress(OSError):  # Linux's way to end a pseudo-terminal
            while chunk := os.read(reader, 65536):
                shown += chunk
    table = shown.decode().split("total energies")[1]
    assert process.returncode == 0
    assert HOSTILE in table
    assert "-38.85502114" in table
    assert ("╭" in table) == (width == 120)


def test_no_convergence_gives_advice_no_energy_and_status_3(run):
    result = run(
        CARBENE.replace("{name: triplet}", "{name: triplet, solver: {max_iterations: 3}}"), "--json"
    )
    results = json.loads(result.stdout)["results"]
    assert result.exit_code == 3
    assert [r["converged"] for r in results] == [False, False, True, True]
    assert (results[0]["correlation_energy"], results[0]["total_energy"]) == (None, None)
    assert "raise solver.max_iterations" in results[0]["warnings"][0]
    assert result.stderr.count("not converged  ") >= 2  # in the state's row and in the gap


def test_orbitals_that_do_not_converge_give_status_3_and_are_not_cached(run, monkeypatch, tmp_path):
    monkeypatch.setattr(optimise, "GRADIENT_TOLERANCE", 0.0)
    result = run("{geometry: Li 0 0 0, basis: 6-31g}", "--json", "--cache-dir", tmp_path / "cache")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["results"][0]["total_energy"] is None
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(("fault", "status"), [(MemoryError, 2), (ZeroDivisionError, 1)])
def test_finished_results_outlive_a_fault(run, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    monkeypatch.setattr("noecc_cli.workflow.run.exact_energy", fail)
    result = run(CARBENE + "compare: fci", "--json")
    assert result.exit_code == status
    assert [entry["converged"] for entry in json.loads(result.stdout)["results"]] == [True, True]


def test_a_refusal_is_json_too(noecc):
    result = noecc("run", "absent.yaml", "--json")
    assert result.exit_code == 2
    assert "cannot read absent.yaml" in json.loads(result.stdout)["error"]


@pytest.mark.parametrize(("value", "status"), [(-26.76643, 0), (-26.76646, 5)])
def test_check(run, value, status):
    text = CARBENE + "table:\n  energy: correlation\n  unit: mEh\n"
    text += f"  expected: {{tolerance: 1e-5, values: {{triplet: {{q-NOECCSD: {value}}}}}}}"
    assert run(text, "--check").exit_code == status
    unchecked = run(text)
    assert (unchecked.exit_code, "FAILED" in unchecked.stdout) == (0, bool(status))


def test_check_with_nothing_to_check_is_refused(run):
    assert run(CARBENE, "--check").exit_code == 2


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("mEh", 1e3),
        ("eV", 27.21139),
        ("kcal/mol", 627.5095),
        ("kJ/mol", 2625.5),
        ("cm-1", 219474.6),
    ],
)
def test_sums_and_units(report, unit, factor):
    document = report(
        CARBENE
        + f"table: {{energy: correlation, unit: {unit}, rows: [{{sum: {{triplet: 2, singlet: -1}}}}]}}"
    )
    row = document["table"]["rows"][-1]
    assert row["name"] == "2 triplet - singlet"
    assert row["values"]["q-NOECCSD"] == pytest.approx(
        factor * (0.0318377327 - 2 * 0.0267664283), rel=1e-6
    )


def test_exports_keep_names_as_text(run, tmp_path):
    paths = [tmp_path / f"table.{suffix}" for suffix in ("md", "csv", "tex")]
    text = CARBENE.replace("singlet", f'"{HOSTILE}"') + f'title: "{HOSTILE}"'
    assert run(text, *(f"--export={path}" for path in paths)).exit_code == 0
    markdown, values, latex = (path.read_text(encoding="utf-8") for path in paths)
    assert r"| =\[bold\]a\_b\[/\] \& 50% \| ¹Δ :x: | -38.82318340 |" in markdown
    assert list(csv.reader(values.splitlines()))[2][:2] == ["'" + HOSTILE, "-38.82318340"]
    assert latex.count(r"={[}bold{]}a\_b{[}/{]} \& 50\% \textbar{} $^{1}$$\Delta$ :x:") == 4


@pytest.mark.parametrize("target", ["table.docx", "absent/table.md"])
def test_a_bad_export_is_refused_before_the_work(run, tmp_path, target):
    result = run(CARBENE, "--export", tmp_path / target)
    assert (result.exit_code, result.stdout) == (2, "")


def test_equations_as_text_and_latex(noecc):
    text = noecc("equations", "-n", 0, "-t", "linear").stdout
    assert all(
        part in text for part in ("42 distinct terms", "Scaling: N^6", "R += 2 f[i,p] t[p,i]")
    )
    assert sum(line.startswith("  R") for line in text.splitlines()) == 42
    latex = noecc("equations", "-n", 0, "-t", 1, "--format", "latex").stdout
    assert r"R &\mathrel{+}= 2\,f^{i}_{p}\,t^{p}_{i}" in latex
    assert latex.count(r"\mathrel") == 42


@pytest.mark.parametrize(
    "flags", [("-n", 40), ("-t", "cubical"), ("-t", "full", "--no-normal-ordered")]
)
def test_equations_refusals(noecc, flags):
    assert noecc("equations", *flags).exit_code == 2


def test_examples_are_listed_and_copied_without_overwriting(noecc, tmp_path):
    assert "paper/table3" in noecc("examples").stdout
    assert noecc("examples", "paper", "--to", tmp_path).exit_code == 0
    copy = tmp_path / "paper" / "table3.yaml"
    assert copy.read_text() == (ROOT / "inputs" / "paper" / "table3.yaml").read_text()
    copy.write_text("edited")
    assert noecc("examples", "table3", "--to", tmp_path).exit_code == 2
    assert copy.read_text() == "edited"
    assert "did you mean 'methylene'" in noecc("examples", "methlene").stderr
