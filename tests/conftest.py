import gc
import json
import os
import shutil
from pathlib import Path
from textwrap import dedent

import pytest
import thresholds
from click.testing import CliRunner

from noecc_cli.base.atomic import replacing
from noecc_cli.cli.main import main
from noecc_cli.equations.method import Method
from noecc_cli.job.load import load_job
from noecc_cli.report.progress import Warnings
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.iterate import solve
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.store.cache import Cache
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.providers import EquationProvider


def pytest_addoption(parser):
    parser.addoption(
        "--equations",
        type=Path,
        metavar="DIR",
        help="start from the equations in this cache; not after a change to how they are made",
    )


def pytest_collection_finish():
    """The session holds many plans, which the collector of cycles would search again and again."""
    gc.freeze()
    gc.set_threshold(200_000)


def pytest_xdist_setupnodes():
    """Each worker has a core, so it and the commands that it starts get one thread."""
    os.environ["OMP_NUM_THREADS"] = "1"
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory, pytestconfig):
    """Empty at the start, by default, so that the code under test makes all that is in it."""
    own = tmp_path_factory.getbasetemp()
    is_worker = hasattr(pytestconfig, "workerinput")
    folder = (own.parent if is_worker else own) / "cache"  # the workers share one
    folder.mkdir(exist_ok=True)
    if earlier := pytestconfig.getoption("equations"):
        for path in earlier.glob("equations-*.h5"):
            with replacing(folder / path.name) as temporary:
                shutil.copy(path, temporary)
    return folder


@pytest.fixture(autouse=True)
def _keep_out_of_the_users_cache(shared_cache, monkeypatch):
    monkeypatch.setenv("NOECC_CACHE_DIR", str(shared_cache))
    monkeypatch.delenv("NOECC_CACHE_SIZE", raising=False)


@pytest.fixture(scope="session")
def equations(shared_cache):
    return EquationProvider(Cache(shared_cache, 10**10), Observer())


@pytest.fixture(scope="session", autouse=True)
def _share_equations_between_runs(equations, shared_cache):
    """Runs in this process on the shared cache decode and lower each plan once, not once each."""

    def provider(cache, observer):
        return equations if cache.folder == shared_cache else EquationProvider(cache, observer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("noecc_cli.workflow.context.EquationProvider", provider)
        yield


@pytest.fixture(scope="session")
def solved(equations):
    def run(hamiltonian, reference, method=None, **settings):
        method = method or Method()
        compiler = equations.compiler(method, reference)
        problem = Problem(System(hamiltonian, reference), method, compiler)
        return solve(problem, Convergence(**settings))

    return run


@pytest.fixture
def noecc():
    return lambda *arguments: CliRunner().invoke(
        main, list(map(str, arguments)), catch_exceptions=False
    )


@pytest.fixture
def run(noecc, tmp_path):
    """`noecc run` on an input given as text."""

    def run_text(text, *flags):
        path = tmp_path / "input.yaml"
        path.write_text(dedent(text), encoding="utf-8")
        return noecc("run", path, *flags)

    return run_text


@pytest.fixture
def report(run):
    """The JSON of a run that must succeed."""

    def parse(text, *flags):
        result = run(text, "--json", *flags)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return parse


@pytest.fixture
def interrupted(run, monkeypatch):
    """Stop a run once a state has had some iterations."""

    def stop(keys, after, *flags):
        seen = []

        def count(_, iteration):
            seen.append(iteration)
            if len(seen) == after:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Warnings, "iteration", count, raising=False)
            assert run(json.dumps(keys), "--quiet", *flags).exit_code == 4

    return stop


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "input.yaml").write_bytes(text.encode(encoding))
        return load_job(tmp_path / "input.yaml")

    return load_text


@pytest.fixture
def narrow_panels(monkeypatch):
    """The integrals of small molecules come in many pieces."""
    thresholds.lower(thresholds.NARROW_PANELS, monkeypatch.setattr)


@pytest.fixture
def every_path(monkeypatch):
    """Small systems take the paths that are meant for large ones."""
    thresholds.lower(thresholds.EVERY_PATH, monkeypatch.setattr)
