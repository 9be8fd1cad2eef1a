"""The files that a command is asked to write. They are checked before the work, and written after it."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from noecc_cli.base import atomic
from noecc_cli.base.errors import InputError
from noecc_cli.report.export import BY_SUFFIX
from noecc_cli.report.grid import Grid
from noecc_cli.report.qcschema import to_qcschema
from noecc_cli.report.saved import Document, to_json

PLOT_ADVICE = "plots need matplotlib; install it, or noecc's extra 'plot'"

_PICTURES = (".png", ".svg", ".pdf")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


@dataclass(frozen=True)
class Outputs:
    exports: Sequence[Path] = ()
    plot: Path | None = None
    convergence: Path | None = None
    qcschema: Path | None = None

    def check(self, inputs: Sequence[Path]) -> None:
        for target in self.exports:
            check_target("--export", target, inputs, tuple(BY_SUFFIX))
        for flag, picture in (("--plot", self.plot), ("--convergence", self.convergence)):
            if picture:
                check_target(flag, picture, inputs, _PICTURES)
                if not can_plot():
                    raise InputError(f"{flag}: {PLOT_ADVICE}")
        if self.qcschema:
            check_target("--qcschema", self.qcschema, inputs)

    def write(self, grids: Sequence[Grid], documents: dict[str, Document]) -> list[str]:
        """One that fails does not stop the others. Returns what went wrong."""
        failures = []
        for flag, target, write in self._writers(grids, documents):
            try:
                write(target)
            except InputError as error:
                failures.append(str(error))
            except OSError as error:
                failures.append(f"{flag}: cannot write {target}: {error.strerror}")
        return failures

    def _writers(
        self, grids: Sequence[Grid], documents: dict[str, Document]
    ) -> Iterator[tuple[str, Path, Callable[[Path], None]]]:
        def qcschema(path: Path) -> None:
            atomic.write_text(
                path, to_json([entry for each in documents.values() for entry in to_qcschema(each)])
            )

        for target in self.exports:
            yield (
                "--export",
                target,
                lambda path: atomic.write_text(path, BY_SUFFIX[path.suffix.lower()](grids)),
            )
        if self.qcschema:
            yield "--qcschema", self.qcschema, qcschema
        if self.plot or self.convergence:
            from noecc_cli.report import plots

            if self.plot:
                yield "--plot", self.plot, partial(plots.plot_curves, documents)
            if self.convergence:
                yield "--convergence", self.convergence, partial(plots.plot_convergence, documents)


def check_target(
    flag: str, target: Path, inputs: Sequence[Path], suffixes: Sequence[str] = ()
) -> None:
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(
            f"{flag}: the format of {target} is not known; end it in {', '.join(suffixes)}"
        )
    writable = os.access(target if os.path.exists(target) else target.parent, os.W_OK)
    if os.path.isdir(target) or not os.path.isdir(target.parent) or not writable:
        raise InputError(
            f"{flag}: cannot write {target}; name a file in a folder that exists and can be written"
        )
    if os.path.isfile(target) and any(
        os.path.isfile(path) and target.samefile(path) for path in inputs
    ):
        raise InputError(
            f"{flag}: {target} is an input, and would be overwritten; name another file"
        )
