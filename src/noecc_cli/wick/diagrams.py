"""Turn a set of contractions into a product of tensors by the spin-free Goldstone rules."""

from collections.abc import Sequence
from itertools import count

from noecc_cli.algebra.terms import Factor, Product
from noecc_cli.wick.contractions import FREE, Operator
from noecc_cli.wick.names import ACTIVE, CORE, DENSITY


def evaluate_diagram(operators: Sequence[Operator]) -> tuple[int, Product]:
    """(-1)^(holes + loops) 2^loops, and a factor for each operator and for the density of the open lines."""
    fresh = (f"{ACTIVE}{number}" for number in count())
    factors = []
    leads_to: dict[str, str] = {}  # spin is conserved from a vertex's creator to its annihilator
    for operator in operators:
        creators = [next(fresh) if line == FREE else line for line in operator.creators]
        annihilators = [next(fresh) if line == FREE else line for line in operator.annihilators]
        leads_to.update(zip(creators, annihilators, strict=True))
        factors.append(Factor(operator.name, (*creators, *annihilators)))

    holes = sum(line[0] == CORE for line in leads_to)
    annihilated = set(leads_to.values())
    starts = [line for line in leads_to if line not in annihilated]
    ends = [_follow(line, leads_to) for line in starts]
    if starts:
        factors.append(Factor(DENSITY, (*starts, *ends)))
    loops = 0
    while leads_to:
        _follow(next(iter(leads_to)), leads_to)
        loops += 1
    return (-2) ** loops * (-1 if holes % 2 else 1), tuple(factors)


def _follow(line: str, leads_to: dict[str, str]) -> str:
    """Walk a path or a loop to its end, removing it."""
    while line in leads_to:
        line = leads_to.pop(line)
    return line
