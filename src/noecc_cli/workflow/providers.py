"""Equations and integrals: from memory, else from the cache, else made anew."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from noecc_cli.chemistry.threads import blas_thread_count
from noecc_cli.equations.derivative_plans import DerivativePlans
from noecc_cli.equations.factorisation import REVISION, SAME_TERMS, factorise
from noecc_cli.equations.method import Method
from noecc_cli.equations.prices import DensityRanks
from noecc_cli.equations.residual_plan import residual_plan
from noecc_cli.integrals.source import ORBITAL_RULES, Integrals, IntegralSource
from noecc_cli.machine.collector import collector_paused
from noecc_cli.machine.processes import Processes
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference
from noecc_cli.store.cache import Cache
from noecc_cli.store.codecs import EQUATIONS, INTEGRALS, WorkingEquations
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.wick.elements import Ansatz, Equations, generate
from noecc_cli.wick.spin_density import spin_density_terms
from noecc_cli.workflow.observer import Observer


class EquationProvider:
    """Each method's equations, made at most once and kept for the whole run."""

    def __init__(self, cache: Cache, observer: Observer) -> None:
        self._cache = cache
        self._observer = observer
        self._most_processes = sys.maxsize
        self._equations: dict[tuple[Ansatz, DensityRanks], WorkingEquations] = {}
        self._compilers: dict[tuple[Method, DensityRanks], Compiler] = {}
        self._derivatives: dict[tuple[Method, DensityRanks, bool], DerivativePlans] = {}

    def limit_processes(self, most: int) -> None:
        """Make equations in no more than these from now on, however many cores there are."""
        self._most_processes = min(self._most_processes, max(1, most))

    def has(self, ansatz: Ansatz, ranks: DensityRanks) -> bool:
        """Whether `working_equations` would be quick."""
        path = self._cache.path(EQUATIONS, _key(ansatz, ranks))
        return (ansatz, ranks) in self._equations or os.path.exists(path)

    def working_equations(
        self, ansatz: Ansatz, ranks: DensityRanks | None = None
    ) -> WorkingEquations:
        """The terms and their factorised sums, by default for a single CSF.

        To make them takes from a second to minutes.
        """
        key = ansatz, ranks or DensityRanks.usual(ansatz.electrons)
        if key not in self._equations:
            self._equations[key] = self._load(*key) or self._make(*key)
        return self._equations[key]

    def compiler(self, method: Method, reference: Reference) -> Compiler:
        """For the plan of a method's residuals, which serves all references like this one."""
        method = method.singles_first  # the plan is the same under every rule
        ranks = DensityRanks.of(reference)
        if (method, ranks) not in self._compilers:
            sums = self.working_equations(method.ansatz(ranks.electrons), ranks).sums
            self._compilers[method, ranks] = Compiler(residual_plan(sums, method, ranks.electrons))
        return self._compilers[method, ranks]

    def derivatives(
        self, method: Method, reference: Reference, spin: bool = False
    ) -> DerivativePlans:
        """The reverse of that plan; with `spin`, of the one with the spin density in H's place."""
        ranks = DensityRanks.of(reference)
        key = method.singles_first, ranks, spin
        if key not in self._derivatives:
            if spin:
                sums = self._spin_density_sums(method.ansatz(ranks.electrons), ranks)
                plan = residual_plan(sums, method, ranks.electrons)
            else:
                plan = self.compiler(method, reference).plan
            self._derivatives[key] = DerivativePlans(plan)
        return self._derivatives[key]

    def _spin_density_sums(self, ansatz: Ansatz, ranks: DensityRanks) -> Plan:
        key = _key(ansatz, ranks) | {"operator": "spin density"}
        equations = self._cache.load(EQUATIONS, key)
        if equations is None:
            of_energy = self.working_equations(ansatz, ranks)
            terms = spin_density_terms(of_energy.terms(), ansatz.electrons)
            equations = self._factorised(terms, ranks, "Factorising the spin density")
            self._cache.save(EQUATIONS, key, equations, f"spin density, {ansatz}")
        return equations.sums

    def _load(self, ansatz: Ansatz, ranks: DensityRanks) -> WorkingEquations | None:
        equations = self._cache.load(EQUATIONS, _key(ansatz, ranks))
        if equations:
            self._observer.note("equations read from the cache")
        return equations

    def _make(self, ansatz: Ansatz, ranks: DensityRanks) -> WorkingEquations:
        terms = self._terms(ansatz, ranks)
        count = sum(map(len, terms.values()))
        equations = self._factorised(terms, ranks, f"Factorising {count} terms")
        self._cache.save(EQUATIONS, _key(ansatz, ranks), equations, str(ansatz))
        # The stored form is far smaller than the terms, which a run does not need again.
        return self._cache.load(EQUATIONS, _key(ansatz, ranks)) or equations

    def _factorised(self, terms: Equations, ranks: DensityRanks, label: str) -> WorkingEquations:
        with self._on_all_cores(label) as processes:
            return WorkingEquations(factorise(terms, ranks, processes), lambda: terms)

    def _terms(self, ansatz: Ansatz, ranks: DensityRanks) -> Equations:
        # An entry with no chains in its key has the same terms.
        for revision in (REVISION, *SAME_TERMS) if ranks.has_chains else SAME_TERMS:
            earlier = self._cache.load(EQUATIONS, asdict(ansatz) | {"revision": revision})
            if earlier:
                self._observer.note("equations read from the cache, to be factorised anew")
                return earlier.terms()
        with self._on_all_cores("Generating the equations") as processes:
            return generate(ansatz, processes)

    @contextmanager
    def _on_all_cores(self, label: str) -> Iterator[Processes]:
        with self._observer.progress(label, done=0.0) as advance, collector_paused():
            yield Processes(min(blas_thread_count(), self._most_processes), advance)


class IntegralProvider:
    """Each source's integrals. They are large, so the latest alone stay in memory."""

    def __init__(self, cache: Cache, observer: Observer) -> None:
        self._cache = cache
        self._observer = observer
        self._latest_key: dict[str, Any] | None = None
        self._latest: Integrals | None = None

    def integrals(
        self,
        source: IntegralSource,
        workspace: Workspace,
        make: Callable[[], Integrals] | None = None,
    ) -> Integrals:
        """The orbitals and the Hamiltonian in them. Raises InputError or OrbitalsNotConverged.

        `make` stands in for a source that cannot make its integrals alone.
        """
        return self.latest(source.key(), lambda: self.load_or_make(source, workspace, make))

    def latest(self, key: dict[str, Any], make: Callable[[], Integrals]) -> Integrals:
        """Those in memory if they have this key; else new ones, which take their place."""
        if self._latest is None or self._latest_key != key:
            self._latest = None  # their memory is needed
            self._latest = make()
            self._latest_key = key
        return self._latest

    def load_or_make(
        self,
        source: IntegralSource,
        workspace: Workspace,
        make: Callable[[], Integrals] | None = None,
    ) -> Integrals:
        """As `integrals`, but their memory is free again once the caller lets them go."""
        make = make or (lambda: source.integrals(self._observer.activity, workspace))
        if not source.cached:
            return make()
        key = source.key()
        integrals = self._cache.load(INTEGRALS, key, workspace)
        if integrals and integrals.orbitals.rules < ORBITAL_RULES:
            integrals = self._brought_up_to_date(integrals, source, key, workspace)
        if integrals:
            self._observer.note("orbitals and integrals read from the cache")
            return integrals
        integrals = make()
        self._cache.save(INTEGRALS, key, integrals, source.description)
        return integrals

    def _brought_up_to_date(
        self, stored: Integrals, source: IntegralSource, key: dict[str, Any], workspace: Workspace
    ) -> Integrals | None:
        """None if an earlier release had found another state than today's rules do."""
        orbitals = source.confirmed(stored.orbitals, self._observer.activity, workspace)
        if orbitals is None:
            self._observer.note("the cached orbitals are of another state, and are replaced")
            return None
        integrals = replace(stored, orbitals=orbitals)
        self._cache.save(INTEGRALS, key, integrals, source.description)
        return integrals


def _key(ansatz: Ansatz, ranks: DensityRanks) -> dict[str, Any]:
    chains = {"chains_above": ranks.stored} if ranks.has_chains else {}
    return asdict(ansatz) | {"revision": REVISION} | chains
