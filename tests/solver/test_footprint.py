"""What a program will take, and its start in single precision."""

import json

import numpy as np
import pytest
from models import random_hamiltonian

from noecc_cli.equations.method import Method
from noecc_cli.solver import footprint
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.solver.reference_tensors import ReferenceTensors
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.system import System
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.compile.instructions import FetchSparse
from noecc_cli.tensors.sparse import SparseTensor

CATION = {"geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", "basis": "cc-pVDZ", "charge": 1}


def radical(equations, irreps, room=np.inf):
    """12 core orbitals, and 60 particles."""
    reference = Reference.single("+")
    spaces = OrbitalSpaces.of(reference, electrons=25, orbitals=72)
    compiler = equations.compiler(Method(), Reference.single("+"))
    return footprint.Footprint(compiler, spaces, irreps, ReferenceTensors(reference), room)


def test_blocks_and_slabs_do_less_work(equations):
    blocked = radical(equations, np.random.default_rng(0).integers(4, size=72)).program
    dense = radical(equations, np.zeros(72, int)).program
    assert blocked.operations < dense.operations / 8
    assert (
        sum(sum(order.sizes(dense.packing)) for order in dense.slab_orders.values()) == 13 * 60**3
    )
    assert max(dense.slot_sizes[slot] for slot in dense.setup_lifetimes) <= (12 * 60) ** 2


def test_with_less_room_the_same_products_take_less_memory(equations):
    ample = radical(equations, np.zeros(72, int))
    tight = radical(equations, np.zeros(72, int), room=ample.fixed_bytes - 1)
    least = radical(equations, np.zeros(72, int), room=0)
    assert least.program.operations == tight.program.operations == ample.program.operations
    assert 0 == ample.program.stowed_bytes < tight.program.stowed_bytes < least.program.stowed_bytes
    assert least.fixed_bytes < tight.fixed_bytes < ample.fixed_bytes
    assert least.fixed_bytes < 0.75 * ample.fixed_bytes


def test_the_densities_of_a_combination_are_counted_as_they_are(equations, monkeypatch):
    """Six electrons in four orbitals. Two references differ in their densities and nothing else."""
    single = Reference.single("22+-")
    space = complete_space(single)
    mixture = np.random.default_rng(0).uniform(1, 2, len(space.csfs))
    combination = space.reference(mixture / np.linalg.norm(mixture), 0)
    held = []
    as_matrix = SparseTensor.matrix

    def recording(tensor, rows, columns):
        matrix = as_matrix(tensor, rows, columns)
        is_dense = isinstance(matrix, np.ndarray)
        held.append(matrix.nbytes if is_dense else matrix.data.nbytes + matrix.indices.nbytes)
        return matrix

    monkeypatch.setattr(SparseTensor, "matrix", recording)
    claimed = []
    used = []
    for reference in (single, combination):
        system = System(random_hamiltonian(np.random.default_rng(1), reference, 0, 1), reference)
        before = system.workspace.free
        held.clear()
        residual = Residual(system, equations.compiler(Method(1), system.reference), "a test")
        claimed.append(before - system.workspace.free)
        fetched = [each for each in residual.program.listing.setup if isinstance(each, FetchSparse)]
        tensors = {system.sparse_constant(each.name, each.spaces) for each in fetched}
        used.append(sum(held) + sum(each.places.nbytes + each.values.nbytes for each in tensors))
    assert used[1] > 5 * used[0]
    assert claimed[1] - claimed[0] == pytest.approx(used[1] - used[0], rel=0.01)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-12])
def test_a_start_in_single_precision_ends_in_double(report, monkeypatch, tolerance):
    text = json.dumps(CATION | {"symmetry": False, "solver": {"energy_tolerance": tolerance}})
    (plain,) = report(text)["results"]
    monkeypatch.setattr(footprint, "_LEAST_FOR_SINGLE", 0)
    monkeypatch.setattr(footprint, "_WORTH_ARRANGING", 0)
    monkeypatch.setattr(footprint, "_LEAST_STREAMED", 2)
    (mixed,) = report(text)["results"]
    assert 1e-12 < abs(mixed["history"][1]["energy"] - plain["history"][1]["energy"]) < 1e-5
    allowed = max(tolerance / 10, 1e-12)
    assert mixed["total_energy"] == pytest.approx(plain["total_energy"], abs=allowed)
    assert mixed["iterations"] <= plain["iterations"] + 2
