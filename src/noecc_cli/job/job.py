"""A validated job: all the states of one input, and how to show their results."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

from noecc_cli.job.fields import listed
from noecc_cli.job.formats.integral_file import contents_digest
from noecc_cli.job.ladder import Ladder, OrderChoice
from noecc_cli.job.requested import methods_of
from noecc_cli.job.settings import Truncation
from noecc_cli.job.state import State
from noecc_cli.job.table import Table


@dataclass(frozen=True)
class Job:
    """What one input asks for. A state comes after the one that it follows in a scan."""

    title: str
    states: tuple[State, ...]
    table: Table
    ladders: tuple[Ladder, ...] = ()
    order: OrderChoice | None = None  # where the key `ladder` chooses it

    @property
    def method_names(self) -> list[str]:
        """The methods that any state runs, once each, with the comparisons last."""
        names: list[str] = []
        for state in self.states:
            names += state.method_names
        for state in self.states:
            names += state.comparisons
        return list(dict.fromkeys(names))

    @property
    def fitted_rows(self) -> list[str]:
        """The names of the rows that the key `ladder` adds for its couplings and residuals."""
        return [name for ladder in self.ladders for name in ladder.fitted_rows]

    def ladder_of(self, state: str) -> Ladder | None:
        """The earliest ladder that has the state of this name."""
        return next((ladder for ladder in self.ladders if state in ladder.states), None)

    def at_order(self, order: str, reason: str) -> "Job":
        """With this value of `truncation` in every state, which settles `order`."""
        truncation = (Truncation.model_validate(order),)
        states = []
        for state in self.states:
            settings = state.settings.model_copy(update={"truncation": truncation})
            methods = methods_of(settings, state.reference)
            states.append(replace(state, settings=settings, methods=methods))
        return replace(self, states=tuple(states), order=OrderChoice(reason))

    def as_asked(self) -> "Job":
        """Without the triples that a ladder adds by default, for a caller who gets no table."""
        states = [
            each.with_added_triples(False) if each.adds_triples else each for each in self.states
        ]
        return replace(self, states=tuple(states))

    def resolved(self) -> dict[str, Any]:
        """An input that gives the same results, as JSON values and with every default filled in.

        A scan stays one entry, as its points depend on each other.
        """
        entries: list[dict[str, Any]] = []
        for state in self.states:
            if state.follows:
                continue
            entry = state.resolved()
            is_scanned = state.point is not None and bool(state.point.variables)
            if is_scanned and entries and entries[-1]["name"] == entry["name"]:
                # The same scan again, in the next basis of its list.
                entries[-1]["basis"] = [*listed(entries[-1]["basis"]), entry["basis"]]
            else:
                entries.append(entry)
        return {"title": self.title, "states": entries}

    def fingerprint(self) -> str:
        """A SHA-256 that changes with anything that could change the results or their table.

        A file counts by its contents and not by its path, so moving the folder changes nothing.
        """
        parts: list[object] = [self.resolved(), self.table.model_dump(mode="json")]
        if fitted_rows := self.fitted_rows:
            parts += [fitted_rows, self.order]
        text = json.dumps(parts, sort_keys=True)
        files = {path for state in self.states for path in state.files}
        for path in sorted(files):
            for spelling in (path.resolve(), path):
                text = text.replace(json.dumps(str(spelling)), contents_digest(path))
        return hashlib.sha256(text.encode()).hexdigest()
