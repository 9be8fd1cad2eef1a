import random

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import Factor, Symmetry, columns_of, from_columns, renamed
from noecc_cli.wick.elements import Ansatz


def scrambled(rng, factors):
    """With other index names, and the factors and their columns in another order."""
    indices = sorted({index for factor in factors for index in factor.indices})
    numbers = rng.sample(range(99), len(indices))
    names = {index: f"{index[0]}{n}" for index, n in zip(indices, numbers, strict=True)}
    result = []
    for name, own in rng.sample(renamed(factors, names), len(factors)):
        columns = columns_of(own)
        result.append(Factor(name, from_columns(rng.sample(columns, len(columns)))))
    return tuple(result)


def test_scrambled_products_have_one_canonical_form(equations):
    rng = random.Random(1)
    canonical = Canonicaliser(dict.fromkeys("fgtD", Symmetry.COLUMNS))
    groups = equations.working_equations(Ansatz(4, 2)).terms().values()
    for term in rng.sample([term for group in groups for term in group], 1500):
        assert canonical(scrambled(rng, term.factors))[0] == canonical(term.factors)[0]
