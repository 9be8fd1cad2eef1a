"""Drop the nodes of a plan on which no output depends."""

from collections.abc import Mapping
from dataclasses import replace

from noecc_cli.tensors.plan.graph import (
    Assembly,
    Block,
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


def pruned(plan: Plan) -> Plan:
    """The same outputs in the same order, from the nodes that they need."""
    needed = {output.node for output in plan.outputs}
    for number in reversed(range(len(plan.nodes))):
        if number in needed:
            needed.update(plan.nodes[number].reads)
    numbers = {old: new for new, old in enumerate(sorted(needed))}
    nodes = tuple(renumbered(plan.nodes[old], numbers) for old in numbers)
    outputs = tuple(Output(name, numbers[node]) for name, node in plan.outputs)
    return replace(plan, nodes=nodes, outputs=outputs)


def renumbered(node: Node, numbers: Mapping[int, int]) -> Node:
    """With new numbers for the nodes that it reads."""
    match node:
        case Block():
            return replace(node, whole=numbers[node.whole])
        case Sum():
            parts = [
                Part(coefficient, tuple([Operand(numbers[n], indices) for n, indices in operands]))
                for coefficient, operands in node.parts
            ]
            return replace(node, parts=tuple(parts))
        case Assembly():
            pieces = [
                Piece(coefficient, numbers[block], None if weight is None else numbers[weight])
                for coefficient, block, weight in node.pieces
            ]
            return replace(node, pieces=tuple(pieces))
        case PairProduct():
            return replace(node, matrix=numbers[node.matrix], operand=numbers[node.operand])
        case MirrorSum():
            return replace(node, summands=tuple(numbers[each] for each in node.summands))
    return node
