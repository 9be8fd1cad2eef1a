"""The MPI library that mpi4py finds, looked at without starting it."""

import warnings
from typing import NamedTuple

from noecc_cli.base.errors import InputError


class MpiLibrary(NamedTuple):
    """Known by the text that it gives as its version."""

    version: str

    @classmethod
    def load(cls) -> "MpiLibrary":
        """Raises InputError, with the end of a sentence, if there is none."""
        try:
            import mpi4py
        except ImportError:
            advice = "install noecc's extra 'mpi' (pip install '.[mpi]')"
            raise InputError(f"mpi4py is missing; {advice}") from None
        mpi4py.rc.initialize = False
        try:
            # Every rank would warn of a launcher that does not match; one of ours says so.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                from mpi4py import MPI
        except (ImportError, RuntimeError):  # mpi4py's wheels raise the latter
            advice = "load your cluster's MPI module (elsewhere: pip install mpich)"
            raise InputError(f"mpi4py cannot load an MPI library; {advice}") from None
        return cls(MPI.Get_library_version())

    @property
    def srun_plugin(self) -> str | None:
        """The value of srun's --mpi that suits it; None if the site's default should.

        >>> MpiLibrary("MPICH Version: 4.2.0").srun_plugin
        'pmi2'
        >>> MpiLibrary("Open MPI v5.0.3").srun_plugin
        'pmix'
        """
        if self.version.startswith("MPICH"):  # Cray's and Intel's start otherwise
            return "pmix" if "-pmix" in self.version or "=pmix" in self.version else "pmi2"
        return "pmix" if self.version.startswith("Open MPI") else None
