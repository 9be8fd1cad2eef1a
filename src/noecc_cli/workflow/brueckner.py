"""Brueckner orbitals: those in which the high-spin state has no singles between its spaces.

1. Start from the Hartree-Fock orbitals of that state. They are not localised yet, so the cycles
   have all the symmetry.
2. In each cycle, iterate its amplitudes a few times at quadratic order. Then turn the orbitals and
   the integrals by the singles (solver/brueckner.py), and keep the doubles.
3. Localise and order the open shells, as the state asks.

Amplitudes are stored with the orbitals that they refer to, so an ordinary checkpoint of amplitudes
says where the cycles stand. Another holds the finished orbitals.
"""

from dataclasses import replace

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.brueckner_source import BruecknerSource
from noecc_cli.chemistry.orbitals.symmetry import parities
from noecc_cli.chemistry.rotating import rotated
from noecc_cli.equations.method import Method
from noecc_cli.integrals.source import Integrals
from noecc_cli.solver.brueckner import (
    CYCLE_ITERATIONS,
    BruecknerRotation,
    outer_singles,
    to_canonical,
)
from noecc_cli.solver.frame import rotate
from noecc_cli.solver.iterate import Iteration, SolverState, solve
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import Excitations, System
from noecc_cli.store.checkpoints import AMPLITUDES, SavedAmplitudes
from noecc_cli.store.keyed import digest
from noecc_cli.wick.names import OCCUPIED, PARTICLE
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.resuming import AmplitudeCheckpoint, rotation_between

_METHOD = Method(order=2)  # whatever the input's methods are, so that they share the orbitals
_SOLVES_ALLOWED = 2  # the cycles may take this many times solver.max_iterations
_SAME_FROZEN = 1e-6  # how far saved orbitals may reach outside the correlated ones of a new SCF


def brueckner_integrals(calculation: Calculation, context: RunContext) -> Integrals:
    """Raises OrbitalsNotConverged, and at once for other states of the same orbitals."""
    source = BruecknerSource(calculation.source)
    name = digest(source.key())
    if name in context.orbital_failures:
        raise OrbitalsNotConverged(context.orbital_failures[name])
    try:
        return _Cycles(source, calculation, context).run()
    except OrbitalsNotConverged as error:
        context.orbital_failures[name] = str(error)
        raise


class _Cycles:
    """It holds one Hamiltonian at a time, and the correlated orbitals that it is in."""

    def __init__(
        self, source: BruecknerSource, calculation: Calculation, context: RunContext
    ) -> None:
        self._source = source
        self._context = context
        self._settings = calculation.settings.convergence
        self._key = source.key() | {"part": "cycles"}
        self._frozen = calculation.source.frozen
        start = context.integrals.load_or_make(source.hartree_fock, context.workspace)
        self._start = start.orbitals
        self._hamiltonian = start.hamiltonian
        self._orbitals = start.orbitals.coefficients[:, self._frozen :]
        self._guess: Excitations | None = None
        self._history: tuple[Iteration, ...] = ()  # of all the cycles

    def run(self) -> Integrals:
        context = self._context
        finished = self._if_usable(context.high_spin.load_brueckner(self._source))
        if finished:
            context.observer.note("the Brueckner orbitals have been found already")
        else:
            finished = self._converge()
            context.high_spin.save_brueckner(self._source, finished)
            context.checkpoints.discard(AMPLITUDES, self._key)
        correlated = finished.coefficients
        del finished  # its memory is needed
        orbitals = self._source.orbitals(self._start, correlated)
        self._turn_to(orbitals.coefficients[:, self._frozen :])
        return Integrals(self._hamiltonian, orbitals)

    def _converge(self) -> SavedAmplitudes:
        """Canonical Brueckner orbitals, with their amplitudes."""
        self._resume()
        rotation = BruecknerRotation(self._hamiltonian.orbitals)
        while True:
            turned, is_converged = self._cycle(rotation)
            if is_converged:
                return turned
            self._context.checkpoints.save(AMPLITUDES, self._key, turned)
            self._go_to(turned)
            del turned  # its memory is needed

    def _cycle(self, rotation: BruecknerRotation) -> tuple[SavedAmplitudes, bool]:
        """The next orbitals with a guess at their amplitudes, and whether they are the last."""
        observer = self._context.observer
        tolerance = self._source.tolerance
        cycle = 1 + len(self._history) // CYCLE_ITERATIONS
        observer.stage_started(f"Brueckner orbitals, cycle {cycle}")
        symmetry = parities(self._source.hartree_fock.mol, self._orbitals)
        system = System(
            self._hamiltonian, self._source.reference, symmetry, self._context.workspace
        )
        amplitudes, history = self._iterate(system)
        singles = outer_singles(system, amplitudes.singles)
        length = float(np.linalg.norm(singles))
        observer.note(f"the singles have a length of {length:.1e}; the aim is {tolerance:.0e}")

        turn, left = rotation.step(singles)
        particles = system.orbitals[PARTICLE]
        occupied = system.orbitals[OCCUPIED]
        guess = Excitations(left[particles, occupied], amplitudes.doubles)
        if max(length, history[-1].residual) < tolerance:
            # This last turn is made along with the localisation, so it costs nothing.
            canonical = to_canonical(system)
            guess = rotate(guess, canonical[particles, particles], canonical[occupied, occupied])
            return SavedAmplitudes(guess, self._orbitals @ turn @ canonical, history), True
        if len(history) >= _SOLVES_ALLOWED * self._settings.max_iterations:
            self._give_up(
                f"did not converge in {len(history)} iterations (singles {length:.1e}, residual "
                f"{history[-1].residual:.1e}); raise solver.max_iterations, or try"
            )
        return SavedAmplitudes(guess, self._orbitals @ turn, history), False

    def _resume(self) -> None:
        saved = self._if_usable(self._context.checkpoints.load(AMPLITUDES, self._key))
        if saved:
            done = len(saved.history)
            self._context.observer.resumed(f"the Brueckner cycles after iteration {done}")
            self._go_to(saved)

    def _go_to(self, saved: SavedAmplitudes) -> None:
        """Make these the orbitals and the first guess of the next cycle."""
        with self._context.workspace.claim(saved.amplitudes.doubles.nbytes, "the amplitudes"):
            self._turn_to(saved.coefficients)
        self._guess = saved.amplitudes
        self._history = saved.history

    def _if_usable(self, saved: SavedAmplitudes | None) -> SavedAmplitudes | None:
        """None unless its orbitals span the same space as the present ones."""
        if saved is None or saved.coefficients.shape != self._orbitals.shape:
            return None
        reached = self._orbitals @ rotation_between(self._orbitals, saved.coefficients)
        is_within = np.allclose(reached, saved.coefficients, rtol=0, atol=_SAME_FROZEN)
        return saved._replace(coefficients=reached) if is_within else None

    def _iterate(self, system: System) -> tuple[Excitations, tuple[Iteration, ...]]:
        """The amplitudes after a few iterations, and the history with those added."""
        context = self._context
        compiler = context.equations.compiler(_METHOD, system.reference)
        problem = Problem(system, _METHOD, compiler)
        checkpoint = AmplitudeCheckpoint(
            context.checkpoints, self._key, problem.space, self._orbitals
        )

        def report(state: SolverState) -> None:
            if not state.diverged:
                checkpoint.offer(state)
            context.observer.iteration(state.history[-1])

        settings = replace(self._settings, max_iterations=len(self._history) + CYCLE_ITERATIONS)
        start = SolverState(False, self._history, problem.first_guess(self._guess))
        self._guess = None  # its memory is needed
        try:
            state = solve(problem, settings, report, start)
        except KeyboardInterrupt:
            checkpoint.save()
            raise
        if state.diverged:
            self._give_up(f"diverged after {len(state.history)} iterations; try")
        return problem.space.amplitudes(state.unknowns), state.history

    def _give_up(self, verdict: str) -> None:
        self._context.checkpoints.discard(AMPLITUDES, self._key)
        raise OrbitalsNotConverged(
            f"the Brueckner orbitals {verdict} a larger solver.level_shift, or orbitals: kohn-sham"
        )

    def _turn_to(self, orbitals: Array) -> None:
        rotation = rotation_between(self._orbitals, orbitals)
        with self._context.observer.activity("Rotating the integrals"):
            self._hamiltonian = rotated(self._hamiltonian, rotation, self._context.workspace)
        self._orbitals = orbitals
