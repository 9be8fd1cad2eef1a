"""One calculation on real ranks, under the mpiexec of the mpich wheel."""

import json
import signal

import numpy as np
import pytest
from models import ROOT
from processes import (
    CARBENE,
    COMMAND,
    MPIEXEC,
    energies,
    finish,
    patched,
    runs_of,
    start,
    wait_for,
    wait_for_amplitudes,
    without_integrals,
    write_input,
)

HYDROXYL = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "6-31G"}
METHYLENE = {"geometry": "C; H 1 1.08; H 1 1.08 2 134", "basis": "6-31G", "coupling": "++"}
TIGHT = HYDROXYL | {"solver": {"energy_tolerance": 1e-11}}  # a resumed solve may take another path
SLOWLY = patched(
    "import time\n"
    "from noecc_cli.report.progress import Warnings\n"
    "Warnings.iteration = lambda *_: time.sleep(1)"
)
WITHOUT_THE_EXTRA = patched("import sys; sys.modules['mpi4py'] = None")


def launch(*arguments, command=COMMAND, **options):
    return start(*arguments, command=[MPIEXEC, "-n", "2", *command], **options)


def with_work(body):
    """The command, with these statements on every rank in place of the calculation."""
    return patched(
        "import os\n"
        "from noecc_cli.workflow import run\n"
        f"def work(workspace, ranks):\n    {body}\n"
        "run.run_job = lambda _, context: context.workspace.ranks.everywhere(\n"
        "    work, context.workspace, context.workspace.ranks\n"
        ")"
    )


@pytest.fixture
def carbene(tmp_path):
    return write_input(tmp_path / "carbene.yaml", CARBENE)


def test_two_ranks_give_the_energies_of_one(report, shared_cache, tmp_path):
    states = [
        {"name": "plain"},
        {"name": "fitted", "density_fitting": True},
        {"name": "frozen", "frozen_core": True, "compare": ["rccsd", "uccsd(t)"]},
    ]
    keys = HYDROXYL | {"triples": True, "states": states}
    expected = energies(report(json.dumps(keys)))
    cache = without_integrals(shared_cache, tmp_path / "cache")
    path = write_input(tmp_path / "shared.yaml", keys)
    status, output, log = finish(launch("run", path, "--json", "--cache-dir", cache))
    assert (status, log.count("2 ranks of"), log.count("== plain ==")) == (0, 1, 1)
    assert len(set(expected)) == 8
    assert energies(output) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("ranks", "states"),
    [
        (2, [{"triples": True}, {"symmetry": False, "density_fitting": True}]),
        pytest.param(
            3,
            [
                {"symmetry": False, "properties": ["gradient"]},
                {"coupling": "+-", "localise": True, "triples": True},
                {"coupling": "+-", "density_fitting": True, "redundancy": "high-spin"},
                {"orbitals": "brueckner", "frozen_natural_orbitals": 1e-3, "frozen_core": True},
                {"coupling": "20", "orbitals": "casscf", "relax_reference": True},
            ],
            marks=pytest.mark.slow,
        ),
    ],
    ids=["two", "three"],
)
def test_ranks_that_cut_up_all_their_work(report, shared_cache, tmp_path, ranks, states):
    """As they do for a large molecule."""
    setup = (
        f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n"
        "import thresholds; thresholds.lower(thresholds.EVERY_PATH + thresholds.HUGE_PANELS)"
    )
    command = [MPIEXEC, "-n", str(ranks), *patched(setup)]
    for state in states:
        keys = METHYLENE | state
        expected = report(json.dumps(keys))
        cache = without_integrals(shared_cache, tmp_path / f"cache{states.index(state)}")
        arguments = "run", write_input(tmp_path / "cut.yaml", keys), "--json", "--cache-dir", cache
        status, output, log = finish(start(*arguments, command=command))
        assert status == 0, log
        assert energies(output) == pytest.approx(energies(expected), abs=1e-9)
        if "properties" in state:
            ours, alone = (
                each["results"][0]["properties"]["gradient"]
                for each in (json.loads(output), expected)
            )
            np.testing.assert_allclose(ours, alone, atol=1e-8)


def test_a_signal_stops_the_ranks_at_a_checkpoint_for_any_number_of_them(
    noecc, report, shared_cache, tmp_path
):
    expected = energies(report(json.dumps(TIGHT)))
    path = write_input(tmp_path / "long.yaml", TIGHT)
    arguments = "run", path, "--cache-dir", without_integrals(shared_cache, tmp_path / "cache")
    process = launch(*arguments, "--quiet", command=SLOWLY)
    wait_for_amplitudes(path)
    process.send_signal(signal.SIGTERM)  # which mpiexec passes to every rank
    status, _, errors = finish(process)
    assert (status, errors.count("stopped by a signal")) == (4, 1)

    resumed = noecc(*arguments, "--json")
    assert "resuming from a checkpoint" in resumed.stderr
    assert energies(resumed.stdout) == pytest.approx(expected, abs=1e-9)


def test_two_ranks_resume_the_run_of_one(interrupted, report, shared_cache, tmp_path):
    expected = energies(report(json.dumps(TIGHT)))
    flags = "--cache-dir", without_integrals(shared_cache, tmp_path / "cache")
    interrupted(TIGHT, 3, *flags)
    status, output, log = finish(launch("run", tmp_path / "input.yaml", "--json", *flags))
    assert (status, log.count("resuming from a checkpoint")) == (0, 1)
    assert energies(output) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ("ranks.rank and open('/nowhere/file'); ranks.gathered(0)", 2, "error: on rank 1"),
        ("1 / (1 - ranks.rank); ranks.gathered(0)", 1, "error: a fault in noecc"),
        # Within a collective: a function of no name cannot be pickled.
        ("ranks.gathered(lambda: 0)", 1, "error: a fault in noecc"),
    ],
    ids=["a file", "a fault", "a message"],
)
def test_a_workers_failure_ends_all_with_one_message(carbene, body, status, message):
    process = launch("run", carbene, command=with_work(body))
    _, errors = process.communicate(timeout=60)
    (line,) = [line for line in errors.splitlines() if line.startswith("error: ")]
    assert line.startswith(message)
    assert "on rank 1" in line
    assert process.returncode == status
    wait_for(lambda: not runs_of(carbene), 10)


def test_the_ranks_of_a_node_divide_its_memory_and_keep_their_own_scratch(carbene, tmp_path):
    show = with_work("print('has', ranks.gathered((workspace.budget, workspace.scratch.name)))")
    script = 'exec "$@" --scratch=disk$PMI_RANK --memory=$((PMI_RANK ? 1 : 2))GB'
    process = launch("run", carbene, command=["bash", "-c", script, "-", *show], cwd=tmp_path)
    _, output, _ = finish(process)
    assert "has [(500000000, 'disk0'), (500000000, 'disk1')]" in output
    assert output.count("has [") == 1


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["run", "absent.yaml"], 2, "absent.yaml"),
        (["run", "--help"], 0, "Usage:"),
        (["rnu"], 2, "Usage:"),
    ],
)
def test_one_rank_answers_the_command_line(arguments, status, text):
    found, output, errors = finish(launch(*arguments))
    assert (found, (output + errors).count(text)) == (status, 1)


def test_without_the_extra_it_says_so_once(carbene):
    status, output, errors = finish(launch("run", carbene, command=WITHOUT_THE_EXTRA))
    assert (status, output, errors.count("extra 'mpi'")) == (2, "", 1)


@pytest.mark.parametrize(
    "variables",
    [
        {"MV2_COMM_WORLD_RANK": "0", "MV2_COMM_WORLD_SIZE": "2"},
        {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": "0"},
    ],
)
def test_the_launcher_of_another_mpi_is_refused(carbene, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    status, output, errors = finish(start("run", carbene))
    assert (status, output) == (2, "")
    assert "does not match the launcher" in errors


def test_ranks_with_inputs_of_their_own_run_alone(tmp_path):
    for rank, coupling in enumerate(("++", "+-")):
        write_input(tmp_path / f"{rank}.yaml", CARBENE | {"coupling": coupling})
    script = 'exec "$@" run $PMI_RANK.yaml -o $PMI_RANK.json'
    assert finish(launch(command=["bash", "-c", script, "-", *COMMAND], cwd=tmp_path))[0] == 0
    triplet, singlet = (energies((tmp_path / f"{rank}.json").read_text()) for rank in range(2))
    assert triplet < singlet


def test_a_batch_runs_once(carbene):
    status, output, errors = finish(launch("batch", carbene))
    assert (status, (output + errors).count("carbene.yaml: done")) == (0, 1)
    assert "uses one of the 2 ranks" in errors


@pytest.mark.slow
def test_a_process_that_is_told_to_run_alone_needs_no_mpi(carbene, monkeypatch):
    for name, value in {"PMI_RANK": "1", "PMI_SIZE": "2", "NOECC_ALONE": "1"}.items():
        monkeypatch.setenv(name, value)
    status, output, _ = finish(start("run", carbene, "--json", command=WITHOUT_THE_EXTRA))
    assert (status, len(energies(output))) == (0, 1)
