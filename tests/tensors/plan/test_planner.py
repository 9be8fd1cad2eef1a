"""The planner, the compiler and the executor, against einsum on each term."""

import random
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from graphs import mirror_sum

from noecc_cli.algebra.terms import Symmetry, Term, product_of, spaces_of
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.plan.blockwise import make_plan
from noecc_cli.tensors.plan.costs import CostModel
from noecc_cli.tensors.run.executor import Executor
from noecc_cli.wick.elements import Ansatz, Element

SYMMETRIES = dict.fromkeys("fgtD", Symmetry.COLUMNS)


class RandomTensors:
    """With no symmetry but that of their columns."""

    def __init__(self, sizes):
        self._sizes = sizes
        self._rng = np.random.default_rng(2)
        self._blocks = {}

    def constant(self, name, spaces):
        if (name, spaces) not in self._blocks:
            values = self._rng.normal(size=[self._sizes[space] for space in spaces])
            if len(spaces) == 4:
                values = symmetrised(spaces, values)
                self._blocks[name, mirrored(spaces)] = values.transpose(1, 0, 3, 2)
            self._blocks[name, spaces] = values
        return self._blocks[name, spaces]


def mirrored(spaces):
    return spaces[1::-1] + spaces[:1:-1]


def symmetrised(spaces, values):
    return mirror_sum(values) if len(spaces) == 4 and mirrored(spaces) == spaces else values


def term_by_term(targets, tensors):
    sums = defaultdict(float)
    for name, terms in targets.items():
        for coefficient, output, factors in terms:
            axes = {}
            arguments = []
            for tensor, indices in factors:
                arguments.append(tensors.constant(tensor, spaces_of(indices)))
                arguments.append([axes.setdefault(index, len(axes)) for index in indices])
            value = np.einsum(
                *arguments, [axes[index] for index in output], optimize=("greedy", 10**8)
            )
            sums[name, spaces_of(output)] += float(coefficient) * value
    return sums


def executor_for(plan, sizes, tensors):
    packing = Packing({space: [0] * size for space, size in sizes.items()})
    return Executor(next(Compiler(plan).programs(packing)), tensors, Workspace())


@pytest.fixture(scope="module")
def sample(equations):
    """Some of the real terms, and their plan."""
    terms = equations.working_equations(Ansatz(2, 2)).terms()
    targets = {
        str(rank): random.Random(3).sample(terms[Element("H", rank, 2)], 300) for rank in (1, 2)
    }
    model = CostModel({"c": 9, "a": 2, "p": 40}, frozenset("t"), frozenset("cp"), 6, 4)
    return targets, make_plan(targets, SYMMETRIES, model)


@pytest.mark.parametrize("lengths", [(2, 3, 4), (1, 2, 50), (7, 1, 8), (0, 2, 3)])
def test_a_plan_equals_plain_einsum(sample, lengths):
    """The sizes reach every kind of layout."""
    targets, plan = sample
    sizes = dict(zip("cap", lengths, strict=True))
    tensors = RandomTensors(sizes)
    expected = term_by_term(targets, tensors)
    executor = executor_for(plan, sizes, tensors)
    for _ in range(2):  # a call must leave the constants as they were
        found = executor(tensors.constant)
        for (name, spaces), value in expected.items():
            ours = symmetrised(spaces, found[name, spaces])
            np.testing.assert_allclose(ours, symmetrised(spaces, value), atol=1e-8)


def matrix_terms(*products):
    return [Term(Fraction(1), ("p0", "p1"), product_of(text)) for text in products]


def test_a_common_factor_is_multiplied_once():
    model = CostModel({"p": 100}, frozenset("fgt"), frozenset("p"), 6, 4)
    terms = matrix_terms("t[p0 p2] f[p2 p1]", "t[p0 p2] g[p2 p1]")
    assert list(make_plan({"sum": terms}, SYMMETRIES, model).contractions()) == ["ppp"]


def test_at_zero_leaves_the_constant_terms_whatever_the_last_call_left():
    model = CostModel({"p": 100}, frozenset("t"), frozenset("p"), 6, 4)
    targets = {
        "mixed": matrix_terms("t[p0 p2] f[p2 p1]", "f[p0 p2] g[p2 p1]"),
        "varying": matrix_terms("t[p0 p2] g[p2 p1]"),
    }
    tensors = RandomTensors({"p": 3})
    executor = executor_for(make_plan(targets, SYMMETRIES, model), {"p": 3}, tensors)
    assert executor(tensors.constant)["varying", "pp"].all()
    outputs = executor.at_zero()
    expected = tensors.constant("f", "pp") @ tensors.constant("g", "pp")
    np.testing.assert_allclose(outputs["mixed", "pp"], expected, atol=1e-13)
    np.testing.assert_array_equal(outputs["varying", "pp"], np.zeros((3, 3)))
