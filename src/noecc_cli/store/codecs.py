"""Equations and integrals as records. docs/formats.md describes what is stored."""

import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from noecc_cli.algebra.terms import Factor, Term
from noecc_cli.equations.factorisation import SYMMETRIES
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.integrals.repulsion import Fitted, Repulsion, Triangle
from noecc_cli.integrals.source import DroppedVirtuals, Integrals, Orbital, Orbitals
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Vector
from noecc_cli.store.files import Record
from noecc_cli.store.keyed import Codec
from noecc_cli.tensors.plan.graph import Input, Node, Operand, Output, Part, Plan, Sum
from noecc_cli.wick.elements import Element, Equations


@dataclass(frozen=True)
class WorkingEquations:
    """The terms of an ansatz, and their factorised sums."""

    sums: Plan
    terms: Callable[[], Equations]  # a run needs the sums alone, so these are decoded on demand


def _encode_equations(equations: WorkingEquations) -> Record:
    plan = equations.sums
    metadata = {
        "nodes": [_encode_node(node) for node in plan.nodes],
        "outputs": plan.outputs,
        "varying": sorted(plan.varying),
    }
    return Record(metadata, {"terms": _encode_terms(equations.terms())})


def _decode_equations(record: Record) -> WorkingEquations:
    plan = Plan(
        nodes=tuple(_decode_node(*fields) for fields in record.metadata["nodes"]),
        outputs=tuple(Output(*fields) for fields in record.metadata["outputs"]),
        varying=frozenset(record.metadata["varying"]),
    )
    return WorkingEquations(plan, partial(_decode_terms, record.arrays["terms"]))


def _encode_node(node: Node) -> tuple[str, str, tuple[Part, ...], bool]:
    """(spaces, name, parts, sparse). An input has a name, and a sum has none."""
    if isinstance(node, Input):
        return node.spaces, node.name, (), node.sparse
    if isinstance(node, Sum):
        return node.spaces, "", node.parts, False
    raise TypeError(f"the cache holds inputs and sums, and not {node}")


def _decode_node(spaces: str, name: str, stored_parts: list[Any], sparse: bool) -> Node:
    if name:
        return Input(spaces, name, SYMMETRIES[name], sparse)
    parts = [
        Part(coefficient, tuple([Operand(node, tuple(indices)) for node, indices in operands]))
        for coefficient, operands in stored_parts
    ]
    return Sum(spaces, tuple(parts))


def _encode_terms(equations: Equations) -> NDArray[np.uint8]:
    """As compressed JSON, with each coefficient as an exact fraction."""
    groups = [
        [element, [[str(coefficient), output, factors] for coefficient, output, factors in terms]]
        for element, terms in equations.items()
    ]
    return np.frombuffer(zlib.compress(json.dumps(groups).encode()), np.uint8)


def _decode_terms(compressed: NDArray[np.uint8]) -> Equations:
    groups = json.loads(zlib.decompress(compressed.tobytes()))
    return {Element(*element): [_decode_term(*each) for each in terms] for element, terms in groups}


def _decode_term(coefficient: str, output: list[str], stored_factors: list[Any]) -> Term:
    factors = tuple(Factor(name, tuple(indices)) for name, indices in stored_factors)
    return Term(Fraction(coefficient), tuple(output), factors)


def encode_orbitals(orbitals: Orbitals) -> Record:
    """The part that cached integrals and the checkpoint of a reference have in common."""
    arrays = {"coefficients": orbitals.coefficients}
    if orbitals.to_localised is not None:
        arrays["to_localised"] = orbitals.to_localised
    metadata = {
        "orbitals": orbitals.described,
        "csfs": orbitals.csfs,
        "warnings": orbitals.warnings,
        "notes": orbitals.notes,
        "rules": orbitals.rules,
        "dropped": asdict(orbitals.dropped) if orbitals.dropped else None,
    }
    return Record(metadata, arrays)


def decode_orbitals(record: Record) -> Orbitals:
    """The inverse of `encode_orbitals`. The record may hold more."""
    csfs = record.metadata["csfs"]
    return Orbitals(
        described=tuple(Orbital(*orbital) for orbital in record.metadata["orbitals"]),
        coefficients=record.arrays["coefficients"],
        csfs=tuple(map(tuple, csfs)) if csfs else None,
        to_localised=record.arrays.get("to_localised"),
        warnings=tuple(record.metadata["warnings"]),
        notes=tuple(record.metadata.get("notes", ())),
        rules=record.metadata.get("rules", 1),
        dropped=decode_dropped(record.metadata),
    )


def decode_dropped(fields: dict[str, Any]) -> DroppedVirtuals | None:
    """From the stored fields of orbitals or of an outcome. Earlier releases stored none."""
    return DroppedVirtuals(**fields["dropped"]) if fields.get("dropped") else None


def _encode_integrals(integrals: Integrals) -> Record:
    hamiltonian = integrals.hamiltonian
    two_body = hamiltonian.two_body
    arrays: dict[str, NDArray[Any]] = {"one_body": hamiltonian.one_body}
    vectors: dict[str, Vector | Spread]
    if isinstance(two_body, Blocked):
        vectors = {"panels": two_body.values}
        arrays |= {"irreps": two_body.blocks.irreps, "edges": np.array(two_body.blocks.edges)}
    elif isinstance(two_body, Fitted):
        vectors = {"factors": two_body.factors}
    elif isinstance(two_body, Triangle):
        vectors = {"two_body": two_body.values}
    else:
        raise TypeError(f"there is no stored form of {type(two_body).__name__}")
    orbitals = encode_orbitals(integrals.orbitals)
    scalars = {"constant": hamiltonian.constant, "electrons": hamiltonian.electrons}
    return Record(orbitals.metadata | scalars, orbitals.arrays | arrays, vectors)


def _decode_integrals(record: Record) -> Integrals:
    metadata, arrays, vectors = record
    one_body = arrays["one_body"]
    two_body: Repulsion
    if "panels" in vectors:
        two_body = Blocked(
            PairBlocks(arrays["irreps"], arrays["edges"].tolist()), vectors["panels"]
        )
    elif "factors" in vectors:
        two_body = Fitted(len(one_body), vectors["factors"])
    else:
        two_body = Triangle(len(one_body), vectors["two_body"])
    hamiltonian = Hamiltonian(metadata["constant"], one_body, two_body, metadata["electrons"])
    return Integrals(hamiltonian, decode_orbitals(record))


EQUATIONS = Codec("equations", _encode_equations, _decode_equations)
INTEGRALS = Codec("integrals", _encode_integrals, _decode_integrals, long=("two_body", "factors"))
