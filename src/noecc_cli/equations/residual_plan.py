"""The whole way from the amplitudes to the energy and the residuals, as one plan.

The factorised sums are its middle. This adds what comes before and after them, equations (15) to
(20) of docs/theory.md:

    t1, t2 -> their blocks, and u -> the sums H_k(I), S_k(I), x -+-> E_k -> the energy
                                                                 +-> the normalisation
                                                                 +-> shifts -> R1, R2
"""

from collections import defaultdict
from collections.abc import Iterable

from noecc_cli.algebra.terms import numbered
from noecc_cli.equations.factorisation import FOUR_PARTICLE_OPERAND, SYMMETRIES, sum_name
from noecc_cli.equations.method import Method
from noecc_cli.tensors.plan.graph import (
    Assembly,
    Block,
    Input,
    MirrorSum,
    Node,
    Operand,
    Output,
    PairProduct,
    Part,
    Piece,
    Plan,
    Sum,
)
from noecc_cli.wick.elements import HAMILTONIAN, OVERLAP, Element
from noecc_cli.wick.names import (
    AMPLITUDE,
    DIVISIONS,
    OCCUPIED,
    PARTICLE,
    REPULSION,
    RING_AMPLITUDE,
)

# The names of the outputs.
ENERGY = "energy"
NORMALISATION = "normalisation"
RESIDUAL = "residual"

# The spaces of t1 and R1, and of t2 and R2.
SINGLES = PARTICLE + OCCUPIED
DOUBLES = 2 * PARTICLE + 2 * OCCUPIED


def residual_plan(sums: Plan, method: Method, electrons: int) -> Plan:
    """A plan from the whole t1 and t2, given the sums that `factorise` made for this method."""
    graph = _Graph(sums)
    orders = range(method.ansatz(electrons).order + 1)
    active_energy = graph.element(HAMILTONIAN, 0)  # E_act = H_0(0)

    # (15) E_k = H_k(0) - E_act S_k(0), and (3)
    energies = {}
    for k in orders[1:]:
        hamiltonian = graph.element(HAMILTONIAN, k)
        overlap = graph.element(OVERLAP, k)
        energies[k] = graph.scalar((1.0, [hamiltonian]), (-1.0, [active_energy, overlap]))
    energy = graph.total(energies.values())

    # (17) <0|Omega|0> - 1 = S_1(0) + ... + S_n(0)
    normalisation = graph.total(graph.element(OVERLAP, k) for k in orders[1:])

    # (16) R_I = sum_k H_k(I) - sum_j shift_j S_j(I)
    shifts = []
    for j in orders:
        kept = [energies[k] for k in energies if _keeps_product(method, j, k)]
        shifts.append(graph.total([active_energy, *kept]))
    singles = graph.add(Assembly(SINGLES, _residual_pieces(graph, 1, shifts, 1.0)))

    # (19) and (20): R2 = (z + its mirror image) / 2, with z = y + g x
    y = graph.add(Assembly(DOUBLES, _residual_pieces(graph, 2, shifts, 0.5)))
    x_pieces = [Piece(0.5, block) for block in graph.blocks[FOUR_PARTICLE_OPERAND]]
    x = graph.add(Assembly(DOUBLES, tuple(x_pieces)))
    g = graph.add(Input(4 * PARTICLE, REPULSION, SYMMETRIES[REPULSION]))
    g_x = graph.add(PairProduct(DOUBLES, matrix=g, operand=x))
    doubles = graph.add(MirrorSum(DOUBLES, (y, g_x)))

    outputs = (
        Output(ENERGY, energy),
        Output(NORMALISATION, normalisation),
        Output(RESIDUAL, singles),
        Output(RESIDUAL, doubles),
    )
    return Plan(tuple(graph.nodes), outputs, frozenset({AMPLITUDE}), DIVISIONS)


def _keeps_product(method: Method, j: int, k: int) -> bool:
    """Whether <I|W_j|0> E_k is among the terms of equation (4)."""
    return method.order is None or method.energy_term == "whole" or j + k <= method.order


def _residual_pieces(
    graph: "_Graph", rank: int, shifts: list[int], factor: float
) -> tuple[Piece, ...]:
    """`factor` times equation (16), for the singles or the doubles."""
    hamiltonian = graph.blocks[sum_name(Element(HAMILTONIAN, rank, 0))]  # it holds every order
    pieces = [Piece(factor, block) for block in hamiltonian]
    for j, shift in enumerate(shifts):
        overlap = graph.blocks[sum_name(Element(OVERLAP, rank, j))]
        pieces += [Piece(-factor, block, weight=shift) for block in overlap]
    return tuple(pieces)


class _Graph:
    """A list of nodes that starts as the factorised sums, fed from the whole amplitudes."""

    def __init__(self, sums: Plan) -> None:
        self.nodes: list[Node] = []
        self._amplitudes = {
            len(spaces): self.add(Input(spaces, AMPLITUDE, SYMMETRIES[AMPLITUDE]))
            for spaces in (SINGLES, DOUBLES)
        }
        self._amplitude_blocks: dict[str, int] = {}
        numbers: list[int] = []  # here, for each node of the sums
        for node in sums.nodes:
            numbers.append(self._take_over(node, numbers))
        self.blocks: defaultdict[str, list[int]] = defaultdict(list)  # of each sum, by its name
        for name, number in sums.outputs:
            self.blocks[name].append(numbers[number])

    def add(self, node: Node) -> int:
        """Append a node, and give its number."""
        self.nodes.append(node)
        return len(self.nodes) - 1

    def scalar(self, *terms: tuple[float, list[int]]) -> int:
        """A sum of terms, each a coefficient and one or two scalar nodes to multiply."""
        parts = [
            Part(coefficient, tuple(Operand(node, ()) for node in factors))
            for coefficient, factors in terms
        ]
        return self.add(Sum("", tuple(parts)))

    def total(self, scalars: Iterable[int]) -> int:
        """The plain sum of scalar nodes; zero if there are none."""
        return self.scalar(*((1.0, [node]) for node in scalars))

    def element(self, operator: str, order: int) -> int:
        """H_k(0) or S_k(0). One that has no terms is zero."""
        return self.total(self.blocks[sum_name(Element(operator, 0, order))])

    def _take_over(self, node: Node, numbers: list[int]) -> int:
        if isinstance(node, Sum):
            parts = [
                Part(coefficient, tuple([Operand(numbers[n], indices) for n, indices in operands]))
                for coefficient, operands in node.parts
            ]
            return self.add(Sum(node.spaces, tuple(parts)))
        if isinstance(node, Input) and node.name == AMPLITUDE:
            return self._amplitude_block(node.spaces)
        if isinstance(node, Input) and node.name == RING_AMPLITUDE:
            return self._ring_amplitude(node.spaces)
        return self.add(node)

    def _amplitude_block(self, spaces: str) -> int:
        if spaces not in self._amplitude_blocks:
            self._amplitude_blocks[spaces] = self.add(Block(spaces, self._amplitudes[len(spaces)]))
        return self._amplitude_blocks[spaces]

    def _ring_amplitude(self, spaces: str) -> int:
        """(18) u[p,q,r,s] = 2 t[p,q,r,s] - t[q,p,r,s]"""
        t = self._amplitude_block(spaces)
        p, q, r, s = numbered(spaces)
        straight = Part(2.0, (Operand(t, (p, q, r, s)),))
        exchanged = Part(-1.0, (Operand(t, (q, p, r, s)),))
        return self.add(Sum(spaces, (straight, exchanged), SYMMETRIES[RING_AMPLITUDE]))
