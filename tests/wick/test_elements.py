"""The generated terms."""

import pytest

from noecc_cli.wick.elements import Ansatz, Element, generate


@pytest.mark.parametrize(
    ("order", "counts"), [(1, [42, 294, 663, 866, 926]), (2, [150, 1548, 4812, 7827, 9282])]
)
def test_term_counts(equations, order, counts):
    for electrons, count in enumerate(counts):
        terms = equations.working_equations(Ansatz(electrons, order)).terms()
        assert sum(map(len, terms.values())) == count


@pytest.mark.parametrize("electrons", [0, 1])
def test_the_series_ends_at_order_four_plus_the_active_electrons(electrons):
    assert max(element.order for element in generate(Ansatz(electrons, 7))) == 4 + electrons


def test_the_closed_shell_energy_has_the_textbook_coefficients():
    terms = generate(Ansatz(0, 1))[Element("H", 0, 1)]
    found = sorted((term.factors[0].name, term.coefficient) for term in terms)
    assert found == [("f", 2), ("g", -1), ("g", 2)]
