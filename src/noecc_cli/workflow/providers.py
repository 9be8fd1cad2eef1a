"""Equations and integrals: from memory, else from the cache, else made anew."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from noecc_cli.equations import factorisation as working
from noecc_cli.integrals.source import Integrals, IntegralSource
from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.cache import Cache
from noecc_cli.store.codecs import EQUATIONS, INTEGRALS, WorkingEquations
from noecc_cli.wick.elements import Ansatz, generate
from noecc_cli.workflow.observer import Observer


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Looking for cycles among millions of tuples, which have none, takes over a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _key(ansatz: Ansatz, revision: int = working.REVISION) -> dict[str, Any]:
    return asdict(ansatz) | {"revision": revision}


class Supply:
    def __init__(self, cache: Cache, observer: Observer) -> None:
        self._cache, self._observer = cache, observer
        self._equations: dict[Ansatz, WorkingEquations] = {}
        self._latest: tuple[dict[str, Any], Integrals] | None = (
            None  # one at a time: they are large
        )

    def has_equations(self, ansatz: Ansatz) -> bool:
        return ansatz in self._equations or os.path.exists(
            self._cache.path(EQUATIONS, _key(ansatz))
        )

    def equations(self, ansatz: Ansatz) -> WorkingEquations:
        if ansatz not in self._equations:
            key = _key(ansatz)
            if equations := self._cache.load(EQUATIONS, key):
                self._observer.note("equations read from the cache")
            else:
                equations = self._make_equations(ansatz)
                self._cache.save(EQUATIONS, key, equations, str(ansatz))
                # The stored form is far smaller than the terms, which a run does not need again.
                equations = self._cache.load(EQUATIONS, key) or equations
            self._equations[ansatz] = equations
        return self._equations[ansatz]

    def _make_equations(self, ansatz: Ansatz) -> WorkingEquations:
        earlier = (self._cache.load(EQUATIONS, _key(ansatz, n)) for n in working.SAME_TERMS)
        if stored := next(filter(None, earlier), None):
            self._observer.note("equations read from the cache, to be factorised anew")
            terms = stored.terms()
        else:
            with self._observer.activity("Generating the equations"), _collector_paused():
                terms = generate(ansatz)
        with (
            self._observer.activity(f"Factorising {sum(map(len, terms.values()))} terms"),
            _collector_paused(),
        ):
            return WorkingEquations(working.factorise(terms, ansatz.electrons), lambda: terms)

    def integrals(self, source: IntegralSource, workspace: Workspace) -> Integrals:
        key = source.key()
        if self._latest is not None and self._latest[0] == key:
            return self._latest[1]
        self._latest = None
        integrals = self._cache.load(INTEGRALS, key, workspace) if source.cached else None
        if integrals is None:
            integrals = source.integrals(self._observer.activity, workspace)
            if source.cached:
                self._cache.save(INTEGRALS, key, integrals, source.description)
        else:
            self._observer.note("orbitals and integrals read from the cache")
        self._latest = key, integrals
        return integrals
