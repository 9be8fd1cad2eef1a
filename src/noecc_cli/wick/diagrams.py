"""Turn a set of contractions into a product of tensors by the spin-free Goldstone rules.

1. Give each free slot an active index of its own. Each operator is then a factor.
2. A column keeps its spin, so it leads from the line at its creator to the line at its annihilator.
   Following the columns strings the lines together into paths and closed loops.
3. A path runs from a free creator to a free annihilator. These two form a column of the reference's
   density, which holds the sum over the path's spin.
4. The sum over a loop's spin gives 2. With the sign, that is equation (13) of docs/theory.md.
"""

from collections.abc import Sequence
from itertools import count

from noecc_cli.algebra.terms import Factor, Product
from noecc_cli.wick.contractions import FREE, Operator
from noecc_cli.wick.names import ACTIVE, CORE, DENSITY


def evaluate_diagram(operators: Sequence[Operator]) -> tuple[int, Product]:
    """(-1)^(holes + loops) 2^loops, and a factor for each operator and for the open lines' density.

    One hole line between f and t1 leaves one path and no loop:

    >>> from noecc_cli.algebra.terms import product_of
    >>> fock = Operator("f", 1)
    >>> t1 = Operator("t", 1)
    >>> fock.creators[0] = t1.annihilators[0] = "c9"
    >>> evaluate_diagram([fock, t1]) == (-1, product_of("f[c9 a0] t[a1 c9] D[a1 a0]"))
    True

    A particle line closes that path into a loop:

    >>> fock.annihilators[0] = t1.creators[0] = "p8"
    >>> evaluate_diagram([fock, t1]) == (2, product_of("f[c9 p8] t[p8 c9]"))
    True
    """
    fresh = (f"{ACTIVE}{number}" for number in count())
    factors = []
    leads_to: dict[str, str] = {}
    for operator in operators:
        creators = [next(fresh) if line == FREE else line for line in operator.creators]
        annihilators = [next(fresh) if line == FREE else line for line in operator.annihilators]
        leads_to.update(zip(creators, annihilators, strict=True))
        factors.append(Factor(operator.name, (*creators, *annihilators)))
    holes = len([line for line in leads_to if line[0] == CORE])

    annihilated = set(leads_to.values())
    starts = [line for line in leads_to if line not in annihilated]
    ends = [_follow(line, leads_to) for line in starts]
    if starts:
        factors.append(Factor(DENSITY, (*starts, *ends)))

    # With the paths removed, whatever is left lies on a loop.
    loops = 0
    while leads_to:
        _follow(next(iter(leads_to)), leads_to)
        loops += 1
    sign = -1 if (holes + loops) % 2 else 1
    return sign * 2**loops, tuple(factors)


def _follow(line: str, leads_to: dict[str, str]) -> str:
    """Walk a path or a loop to its last line, removing it from `leads_to`."""
    while line in leads_to:
        line = leads_to.pop(line)
    return line
