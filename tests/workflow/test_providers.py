"""Equations that earlier releases cached."""

import json
import shutil

import pytest
from models import DATA, small

from noecc_cli.equations.factorisation import REVISION, SAME_TERMS
from noecc_cli.equations.method import Method
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.iterate import solve
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference
from noecc_cli.store.cache import Cache
from noecc_cli.store.codecs import EQUATIONS
from noecc_cli.store.files import read_record
from noecc_cli.wick.elements import Ansatz, generate
from noecc_cli.workflow import providers
from noecc_cli.workflow.observer import Observer

ROWS = json.loads((DATA / "small" / "energies.json").read_text())
(AMINO,) = [row for row in ROWS if row["fcidump"] == "amino.fcidump"]


class Notes(Observer):
    def __init__(self):
        self.notes = []

    def note(self, text):
        self.notes.append(text)


def cache_holding(sample, folder):
    """A cache with one of the stored samples under its own name; and that sample's key."""
    path = DATA / "format-1" / sample
    key = json.loads(read_record(path).metadata["key"])
    cache = Cache(folder, 10**9)
    shutil.copy(path, cache.path(EQUATIONS, key))
    return cache, key


def assert_solves_amino(provider, order):
    method = Method(order)
    system = System(small("amino"), Reference.single("+"))
    compiler = provider.compiler(method, system.reference)
    state = solve(Problem(system, method, compiler), Convergence())
    assert state.energy == pytest.approx(AMINO["correlation_energy"][str(order)], abs=1e-8)


def test_the_terms_of_an_earlier_revision_are_factorised_anew(tmp_path, monkeypatch, equations):
    cache, key = cache_holding("equations.h5", tmp_path)
    assert key["revision"] in SAME_TERMS
    current = equations.working_equations(Ansatz(1, 1))
    assert cache.load(EQUATIONS, key).sums != current.sums
    monkeypatch.delattr(providers, "generate")

    observer = Notes()
    provider = providers.EquationProvider(cache, observer)
    assert_solves_amino(provider, 1)
    assert observer.notes == ["equations read from the cache, to be factorised anew"]
    assert cache.load(EQUATIONS, key | {"revision": REVISION}).sums == current.sums


def test_those_terms_are_the_ones_that_the_generator_gives():
    """Otherwise their revision must leave SAME_TERMS."""
    stored = EQUATIONS.decode(read_record(DATA / "format-1" / "equations.h5"))
    assert stored.terms() == generate(Ansatz(1, 1))


def test_a_revision_that_is_not_listed_is_not_reused(tmp_path, monkeypatch):
    cache, _ = cache_holding("equations.h5", tmp_path)
    monkeypatch.setattr(providers, "SAME_TERMS", ())
    observer = Notes()
    assert_solves_amino(providers.EquationProvider(cache, observer), 1)
    assert observer.notes == []


def test_the_equations_of_release_0_2_serve_as_they_are(tmp_path, monkeypatch):
    cache, _ = cache_holding("equations-revision-2.h5", tmp_path)
    monkeypatch.delattr(providers, "generate")
    monkeypatch.delattr(providers, "factorise")
    assert_solves_amino(providers.EquationProvider(cache, Observer()), 2)
