"""The gaps and the Heisenberg coupling of a spin ladder, as derived rows."""

from collections.abc import Sequence
from statistics import fmean

from noecc_cli.base.errors import suggestion
from noecc_cli.job.document import Document
from noecc_cli.job.job import State
from noecc_cli.job.table import DerivedRow, Table

_PLACE = ("table", "spin_ladder")
_CONVENTION = "H = -2J S1.S2, so E(S) = E(0) - J S(S+1), and a negative J is antiferromagnetic."


def ladder_rows(table: Table, states: Sequence[State], document: Document) -> list[DerivedRow]:
    by_name = {state.name: state for state in states}
    for name in table.spin_ladder:
        if name not in by_name:
            raise document.error(_PLACE, f"there is no state '{name}'; {suggestion(name, by_name)}")
    rungs = [by_name[name] for name in table.spin_ladder]
    squares = {
        state.name: (state.reference.twice_spin + 1) ** 2 / 4 for state in rungs
    }  # S(S+1) + 1/4
    if len(rungs) < 2 or len(set(squares.values())) < len(rungs):
        raise document.error(_PLACE, "list two or more states, each of another spin")
    if len({(s.energy_scale, _place_and_charge(s), s.reference.electrons) for s in rungs}) > 1:
        raise document.error(
            _PLACE, "the states must share geometry, charge, basis and number of open shells"
        )
    if table.energy != "total":
        raise document.error(_PLACE, "J needs total energies; remove 'energy: correlation'")

    # The least-squares slope is a weighted sum of the energies.
    offsets = {name: square - fmean(squares.values()) for name, square in squares.items()}
    weights = {
        name: repr(-offset / sum(x * x for x in offsets.values()))
        for name, offset in offsets.items()
    }
    note = _CONVENTION + (" Fitted by least squares." if len(rungs) > 2 else "")
    rows: list[dict[str, object]] = [{"gap": [state.name, rungs[0].name]} for state in rungs[1:]]
    rows.append({"name": "J", "sum": weights, "note": note})
    return [DerivedRow.model_validate(row | {"unit": "cm-1"}) for row in rows]


def _place_and_charge(state: State) -> object:
    return getattr(state.source, "atoms", None), state.settings.charge
