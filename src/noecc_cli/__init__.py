"""Spin-pure coupled cluster for open shells.

What `__all__` names is public, and the submodules are private. docs/architecture.md is their map.
"""

from typing import TYPE_CHECKING

from noecc_cli.base.errors import InputError, NotConverged
from noecc_cli.base.version import __version__

if TYPE_CHECKING:
    from noecc_cli.api import Result, Solution, run, solve

__all__ = ["InputError", "NotConverged", "Result", "Solution", "__version__", "run", "solve"]


def __getattr__(name: str) -> object:
    """NumPy and PySCF load on demand, so that the command starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from noecc_cli import api

    return getattr(api, name)
