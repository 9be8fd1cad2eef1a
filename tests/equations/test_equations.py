"""The Wick engine, canonical forms, the planner and the executor."""

import random
from fractions import Fraction

import numpy as np
import pytest

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import Factor, Symmetry, Term, renamed, spaces_of
from noecc_cli.equations.factorisation import GROWING
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.plan.costs import CostModel
from noecc_cli.tensors.plan.planner import make_plan
from noecc_cli.tensors.run.executor import Constants, Executor
from noecc_cli.wick.elements import Ansatz, Element, generate

SYMMETRIES = dict.fromkeys("fgtD", Symmetry.COLUMNS)


@pytest.mark.parametrize(
    ("order", "counts"), [(1, [42, 294, 663, 866, 926]), (2, [150, 1548, 4812, 7827, 9282])]
)
def test_term_counts(supply, order, counts):
    found = [sum(map(len, supply.equations(Ansatz(n, order)).terms().values())) for n in range(5)]
    assert found == counts


def test_the_series_ends_at_order_four_plus_the_active_electrons():
    assert [max(element.order for element in generate(Ansatz(n, 7))) for n in (0, 1)] == [4, 5]


def test_the_closed_shell_energy_has_the_textbook_coefficients():
    terms = generate(Ansatz(0, 1))[Element("H", 0, 1)]
    assert sorted((term.factors[0].name, term.coefficient) for term in terms) == [
        ("f", 2),
        ("g", -1),
        ("g", 2),
    ]


@pytest.mark.parametrize("electrons", range(5))
def test_no_step_is_steeper_than_the_sixth_power_or_reads_the_largest_block(supply, electrons):
    plan = supply.equations(Ansatz(electrons, 2)).plan
    assert max(map(len, plan.scaling(GROWING))) == 6
    assert max(sum(space in GROWING for space in node.spaces) for node in plan.nodes) == 4
    assert "pppp" not in {node.spaces for node in plan.nodes}


def test_scrambled_products_have_one_canonical_form(supply):
    rng, canonical = random.Random(1), Canonicaliser(SYMMETRIES)
    terms = [term for group in supply.equations(Ansatz(4, 2)).terms().values() for term in group]
    for term in rng.sample(terms, 1500):
        indices = sorted({index for factor in term.factors for index in factor.indices})
        names = {
            index: f"{index[0]}{n}"
            for index, n in zip(indices, rng.sample(range(99), len(indices)), strict=True)
        }
        scrambled = []
        for name, slots in rng.sample(renamed(term.factors, names), len(term.factors)):
            rank = len(slots) // 2
            columns = rng.sample(range(rank), rank)
            scrambled.append(
                Factor(name, tuple(slots[c + shift] for shift in (0, rank) for c in columns))
            )
        assert canonical(tuple(scrambled))[0] == canonical(term.factors)[0]


@pytest.mark.parametrize("sizes", [(2, 3, 4), (1, 2, 50), (7, 1, 8), (0, 2, 3)])
def test_a_plan_equals_plain_einsum(supply, sizes):
    """On tensors with no symmetry but that of their columns, and sizes that reach every kind of layout."""
    sizes, rng, tensors = dict(zip("cap", sizes, strict=True)), np.random.default_rng(2), {}

    def block(name, spaces):
        if (name, spaces) not in tensors:
            values = rng.normal(size=[sizes[space] for space in spaces])
            if len(spaces) == 4:
                mirror = spaces[1::-1] + spaces[:1:-1]
                values = values + values.transpose(1, 0, 3, 2) if mirror == spaces else values
                tensors[name, mirror] = values.transpose(1, 0, 3, 2)
            tensors[name, spaces] = values
        return tensors[name, spaces]

    def symmetrised(spaces, values):
        return (
            values + values.transpose(1, 0, 3, 2)
            if spaces in ("ppcc", "ppaa", "aacc", "aaaa")
            else values
        )

    equations = supply.equations(Ansatz(2, 2)).terms()
    targets = {
        str(rank): random.Random(3).sample(equations[Element("H", rank, 2)], 300) for rank in (1, 2)
    }
    expected = {}
    for name, terms in targets.items():
        for coefficient, output, factors in terms:
            axes = {
                index: n
                for n, index in enumerate({i for factor in factors for i in factor.indices})
            }
            operands = [
                x
                for f in factors
                for x in (block(f.name, spaces_of(f.indices)), [axes[i] for i in f.indices])
            ]
            value = float(coefficient) * np.einsum(
                *operands, [axes[i] for i in output], optimize="greedy"
            )
            expected[name, spaces_of(output)] = expected.get((name, spaces_of(output)), 0) + value

    model = CostModel({"c": 9, "a": 2, "p": 40}, frozenset("t"), frozenset("cp"), 6, 4)
    packing = Packing({space: [0] * size for space, size in sizes.items()})
    program = Program(make_plan(targets, SYMMETRIES, model), packing, SYMMETRIES)
    executor = Executor(program, Constants(block), Workspace())
    for _ in range(2):  # a call must leave the constants as they were
        found = {(each.name, each.spaces): each.values() for each in executor(block)}
        for key, value in expected.items():
            ours = found.get(key, np.zeros_like(value))
            np.testing.assert_allclose(
                symmetrised(key[1], ours), symmetrised(key[1], value), atol=1e-8
            )


def test_a_common_factor_is_multiplied_once():
    def term(name):
        return Term(
            Fraction(1), ("p0", "p1"), (Factor("t", ("p0", "p2")), Factor(name, ("p2", "p1")))
        )

    model = CostModel({"p": 100}, frozenset("fgt"), frozenset("p"), 6, 4)
    plan = make_plan({"sum": [term("f"), term("g")]}, SYMMETRIES, model)
    assert list(plan.contractions()) == ["ppp"]
