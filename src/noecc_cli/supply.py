"""Equations and integrals: from memory, else from the cache, else made anew."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from noecc_cli.integrals import Integrals, IntegralSource
from noecc_cli.observer import Observer
from noecc_cli.solver import working
from noecc_cli.store.cache import Cache
from noecc_cli.store.codecs import EQUATIONS, INTEGRALS, WorkingEquations
from noecc_cli.wick.equations import Ansatz, generate


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Looking for cycles among millions of tuples, which have none, takes over a third of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class Supply:
    def __init__(self, cache: Cache, observer: Observer) -> None:
        self._cache, self._observer = cache, observer
        self._equations: dict[Ansatz, WorkingEquations] = {}
        self._latest: tuple[dict[str, Any], Integrals] | None = None  # one at a time: they are large

    def equations(self, ansatz: Ansatz) -> WorkingEquations:
        if ansatz not in self._equations:
            key = asdict(ansatz) | {"revision": working.REVISION}
            equations = self._cache.load(EQUATIONS, key)
            if equations is None:
                with self._observer.step("Generating the equations"), _collector_paused():
                    terms = generate(ansatz)
                with self._observer.step(f"Factorising {sum(map(len, terms.values()))} terms"), _collector_paused():
                    equations = WorkingEquations(working.factorise(terms, ansatz.electrons), lambda: terms)
                self._cache.save(EQUATIONS, key, equations, str(ansatz))
            else:
                self._observer.note("equations read from the cache")
            self._equations[ansatz] = equations
        return self._equations[ansatz]

    def integrals(self, source: IntegralSource) -> Integrals:
        key = source.key()
        if self._latest is not None and self._latest[0] == key:
            return self._latest[1]
        self._latest = None
        integrals = self._cache.load(INTEGRALS, key) if source.cached else None
        if integrals is None:
            integrals = source.integrals(self._observer.step)
            if source.cached:
                self._cache.save(INTEGRALS, key, integrals, source.description)
        else:
            self._observer.note("orbitals and integrals read from the cache")
        self._latest = key, integrals
        return integrals
