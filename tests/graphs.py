"""A plan evaluated node by node with einsum, and differentiated in reverse.

This is the slow, plain twin of `tensors/compile` and `tensors/run`. It reads the graph and nothing
else: it has no layouts, no symmetry and no chemistry.
"""

import numpy as np

from noecc_cli.algebra.terms import numbered
from noecc_cli.tensors.plan.graph import Assembly, Block, Input, MirrorSum, PairProduct, Sum


def einsum(operands, result):
    """`operands` are pairs of an array and its indices."""
    axes = {}
    arguments = []
    for array, indices in operands:
        arguments += [array, [axes.setdefault(index, len(axes)) for index in indices]]
    return np.einsum(*arguments, [axes[index] for index in result])


def mirror_sum(array):
    return array + array.transpose(1, 0, 3, 2)


class PlainGraph:
    def __init__(self, plan, sizes, inputs):
        """`inputs` gives an array from a name and spaces."""
        self.plan = plan
        self.sizes = sizes
        self.values = []
        for node in plan.nodes:
            self.values.append(self._value(node, inputs))

    def outputs(self):
        return {self._key(output): self.values[output.node] for output in self.plan.outputs}

    def gradients(self, weights):
        """Of the sum of weights times outputs, by each input. Both go by name and spaces."""
        adjoints = [np.zeros_like(value) for value in self.values]
        for output in self.plan.outputs:
            adjoints[output.node] += weights[self._key(output)]
        gradients = {}
        for number in reversed(range(len(adjoints))):
            node = self.plan.nodes[number]
            if isinstance(node, Input):
                gradients[node.name, node.spaces] = adjoints[number]
            else:
                self._pull_back(node, adjoints[number], adjoints)
        return gradients

    def _key(self, output):
        return output.name, self.plan.nodes[output.node].spaces

    def _where(self, whole, block):
        """Where one node's spaces lie within another's."""
        slices = []
        for outer, inner in zip(whole.spaces, block.spaces, strict=True):
            earlier = "" if outer == inner else self.plan.divisions[outer].partition(inner)[0]
            start = sum(self.sizes[space] for space in earlier)
            slices.append(slice(start, start + self.sizes[inner]))
        return tuple(slices)

    def _value(self, node, inputs):
        nodes = self.plan.nodes
        values = self.values
        total = np.zeros([self.sizes[space] for space in node.spaces])
        match node:
            case Input():
                total += inputs(node.name, node.spaces)
            case Block():
                total += values[node.whole][self._where(nodes[node.whole], node)]
            case Sum():
                for coefficient, operands in node.parts:
                    factors = [(values[other], indices) for other, indices in operands]
                    total += coefficient * einsum(factors, numbered(node.spaces))
            case Assembly():
                for coefficient, block, weight in node.pieces:
                    scalar = 1 if weight is None else values[weight]
                    total[self._where(node, nodes[block])] += coefficient * scalar * values[block]
            case PairProduct():
                total += np.einsum("pqrs,rsij->pqij", values[node.matrix], values[node.operand])
            case MirrorSum():
                total += mirror_sum(sum(values[summand] for summand in node.summands))
        return total

    def _pull_back(self, node, adjoint, adjoints):
        nodes = self.plan.nodes
        values = self.values
        match node:
            case Block():
                adjoints[node.whole][self._where(nodes[node.whole], node)] += adjoint
            case Sum():
                for coefficient, operands in node.parts:
                    for place, (target, indices) in enumerate(operands):
                        others = operands[:place] + operands[place + 1 :]
                        factors = [(values[other], its) for other, its in others]
                        factors.append((adjoint, numbered(node.spaces)))
                        adjoints[target] += coefficient * einsum(factors, indices)
            case Assembly():
                for coefficient, block, weight in node.pieces:
                    share = coefficient * adjoint[self._where(node, nodes[block])]
                    adjoints[block] += share if weight is None else values[weight] * share
                    if weight is not None:
                        adjoints[weight] += np.vdot(share, values[block])
            case PairProduct():
                adjoints[node.operand] += np.einsum("pqrs,pqij->rsij", values[node.matrix], adjoint)
                adjoints[node.matrix] += np.einsum("rsij,pqij->pqrs", values[node.operand], adjoint)
            case MirrorSum():
                for summand in node.summands:
                    adjoints[summand] += mirror_sum(adjoint)
