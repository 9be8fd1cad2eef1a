"""Equations and integrals as records."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from noecc_cli.algebra.terms import Factor, Term
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Fitted, Triangle
from noecc_cli.integrals.source import Integrals, Orbital, Orbitals
from noecc_cli.store.files import Record
from noecc_cli.store.keyed import Codec
from noecc_cli.tensors.plan.graph import Node, Operand, Output, Part, Plan
from noecc_cli.wick.elements import Element, Equations


@dataclass(frozen=True)
class WorkingEquations:
    plan: Plan
    terms: Callable[[], Equations]  # a run needs the plan alone, so these are decoded on demand


def _encode_equations(equations: WorkingEquations) -> Record:
    terms = [
        [element, [[str(coefficient), output, factors] for coefficient, output, factors in group]]
        for element, group in equations.terms().items()
    ]
    plan = equations.plan
    return Record(
        {"nodes": plan.nodes, "outputs": plan.outputs, "varying": sorted(plan.varying)},
        {"terms": np.frombuffer(zlib.compress(json.dumps(terms).encode()), dtype=np.uint8)},
    )


def _decode_equations(record: Record) -> WorkingEquations:
    def terms() -> Equations:
        return {
            Element(*element): [
                Term(
                    Fraction(value),
                    tuple(output),
                    tuple(Factor(name, tuple(ix)) for name, ix in factors),
                )
                for value, output, factors in group
            ]
            for element, group in json.loads(zlib.decompress(record.arrays["terms"].tobytes()))
        }

    nodes = tuple(
        Node(
            spaces,
            name,
            tuple(Part(c, tuple(Operand(n, tuple(ix)) for n, ix in each)) for c, each in parts),
            sparse,
        )
        for spaces, name, parts, sparse in record.metadata["nodes"]
    )
    outputs = tuple(Output(*output) for output in record.metadata["outputs"])
    return WorkingEquations(Plan(nodes, outputs, frozenset(record.metadata["varying"])), terms)


def encode_orbitals(orbitals: Orbitals) -> Record:
    arrays = {"coefficients": orbitals.coefficients}
    if orbitals.to_localised is not None:
        arrays["to_localised"] = orbitals.to_localised
    return Record(
        {"orbitals": orbitals.described, "csfs": orbitals.csfs, "warnings": orbitals.warnings},
        arrays,
    )


def decode_orbitals(record: Record) -> Orbitals:
    metadata, arrays, _ = record
    return Orbitals(
        described=tuple(Orbital(*orbital) for orbital in metadata["orbitals"]),
        coefficients=arrays["coefficients"],
        csfs=metadata["csfs"] and tuple(map(tuple, metadata["csfs"])),
        to_localised=arrays.get("to_localised"),
        warnings=tuple(metadata["warnings"]),
    )


def _encode_integrals(integrals: Integrals) -> Record:
    hamiltonian, two_body = integrals.hamiltonian, integrals.hamiltonian.two_body
    metadata, arrays, _ = encode_orbitals(integrals.orbitals)
    assert isinstance(two_body, Fitted | Triangle)
    return Record(
        metadata | {"constant": hamiltonian.constant, "electrons": hamiltonian.electrons},
        arrays | {"one_body": hamiltonian.one_body},
        {"factors": two_body.factors}
        if isinstance(two_body, Fitted)
        else {"two_body": two_body.values},
    )


def _decode_integrals(record: Record) -> Integrals:
    metadata, arrays, vectors = record
    size = len(arrays["one_body"])
    two_body = (
        Fitted(size, vectors["factors"])
        if "factors" in vectors
        else Triangle(size, vectors["two_body"])
    )
    hamiltonian = Hamiltonian(
        metadata["constant"], arrays["one_body"], two_body, metadata["electrons"]
    )
    return Integrals(hamiltonian, decode_orbitals(record))


EQUATIONS = Codec("equations", _encode_equations, _decode_equations)
INTEGRALS = Codec("integrals", _encode_integrals, _decode_integrals, long=("two_body", "factors"))
