"""One state that a caller moves from geometry to geometry, asking for derivatives on the way."""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError, NotConverged, OrbitalsNotConverged
from noecc_cli.job.job import Job
from noecc_cli.workflow.checking import check_job
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.preparation import prepare_system
from noecc_cli.workflow.properties.computing import Properties
from noecc_cli.workflow.properties.surface import Surface, solved_point

_SAME_PLACE = 1e-12  # bohr


class FollowedState:
    """It starts at the job's own geometry. Raises InputError or NotConverged.

    Attributes:
        properties: Those at the latest geometry that converged.
    """

    def __init__(self, job: Job, context: RunContext) -> None:
        if len(job.states) > 1 or len(job.states[0].methods) > 1:
            raise InputError("give one state, one basis and one truncation")
        (calculation,) = check_job(job, context.allocation.budget)
        if job.states[0].settings.has_orbital_file:
            raise InputError("orbitals from a file cannot follow the atoms; use a kind", "orbitals")
        if calculation.settings.drops_virtuals:
            raise InputError(
                "frozen_natural_orbitals: these have no derivatives; remove the key",
                "frozen_natural_orbitals",
            )
        (method,) = calculation.methods
        try:
            prepared = prepare_system(calculation, context)
        except OrbitalsNotConverged as error:
            raise NotConverged(str(error)) from None
        point = solved_point(prepared, method, context, {}, bool(calculation.settings.triples))
        self._surface = Surface(point, method, context, key={})
        self.properties = Properties(point, self._surface, key={})

    def move(self, positions: Array) -> None:
        """To these, in bohr. Raises NotConverged, and then stays where it was."""
        latest = self.properties.point
        place = np.vstack([positions, latest.place[-1]])
        if np.abs(place - latest.place).max() > _SAME_PLACE:
            point = self._surface.solve(place, latest.as_neighbour())
            self.properties = Properties(point, self._surface, key={})
