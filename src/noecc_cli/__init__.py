"""Spin-pure coupled cluster for open shells. The interface is the `noecc` command; submodules are private."""

__version__ = "0.1.0"
__all__ = ["__version__"]
