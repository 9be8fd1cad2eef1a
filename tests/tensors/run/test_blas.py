"""Bound products against matmul: straight to BLAS, through NumPy, and in pieces."""

import json
import sys
from itertools import product

import numpy as np
import pytest
from processes import energies, finish, patched, start, write_input
from samples import AMINO
from scipy.linalg import cython_blas
from threadpoolctl import threadpool_info, threadpool_limits

from noecc_cli.tensors.run import blas, fortran_blas

EXPORTED = dict(cython_blas.__pyx_capi__)
FAULTS = {
    "no routines": {},
    "another signature": EXPORTED | {"dgemm": EXPORTED["daxpy"]},
    "no capsule": EXPORTED | {"dgemm": object()},
}


@pytest.fixture
def exporting(monkeypatch):
    """Make SciPy seem to export these routines."""

    def export(routines):
        monkeypatch.setattr(cython_blas, "__pyx_capi__", routines)
        fortran_blas._routines.cache_clear()

    yield export
    fortran_blas._routines.cache_clear()


@pytest.fixture(params=["direct", "numpy", "split", "numpy and split"])
def route(request, exporting, monkeypatch):
    """Every integer that reaches BLAS is checked against the limit."""
    if "numpy" in request.param:
        exporting({})
        monkeypatch.setattr(blas, "_TEMPORARY", 4)
    if "split" in request.param:
        monkeypatch.setattr(fortran_blas, "LARGEST_INTEGER", 3)
    integers = []
    as_argument = fortran_blas._integer

    def recorded(value):
        integers.append(value)
        return as_argument(value)

    monkeypatch.setattr(fortran_blas, "_integer", recorded)
    yield
    assert bool(integers) == ("numpy" not in request.param)
    assert max(integers, default=0) <= fortran_blas.LARGEST_INTEGER


def matrix(rng, rows, columns, kind):
    """In C or Fortran order, and contiguous or part of a larger one."""
    padding = 2 if kind > 1 else 0
    whole = rng.normal(size=(rows + padding, columns + padding))
    if kind % 2:
        whole = np.asfortranarray(whole)
    return whole[:rows, :columns]


@pytest.mark.parametrize("add", [False, True])
def test_products_of_every_shape_and_order(route, add):
    rng = np.random.default_rng(0)
    for rows, depth, columns in product((0, 1, 3, 7), repeat=3):
        for kinds in product(range(4), repeat=3):
            left = matrix(rng, rows, depth, kinds[0])
            right = matrix(rng, depth, columns, kinds[1])
            out = matrix(rng, rows, columns, kinds[2])
            expected = add * out - 0.5 * left @ right
            blas.product(left, right, out, -0.5, add)()
            assert np.abs(out - expected).max(initial=0) < 1e-13


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-14), (np.float32, 1e-5)])
def test_a_bound_call_sees_new_values(route, precision, tolerance):
    rng = np.random.default_rng(1)
    values, out = rng.normal(size=(2, 11)).astype(precision)
    call = blas.add_multiple(values, out, 0.25)
    values *= 3
    expected = out + 0.5 * values
    call()
    call()
    np.testing.assert_allclose(out, expected, atol=tolerance)


@pytest.mark.parametrize(
    "awkward",
    [
        lambda square: square[::2, ::2],
        lambda square: square[2::-1, :3],
        lambda square: np.broadcast_to(square[0, :3], (3, 3)),
        lambda square: square[:3, :3].astype(np.float32),
    ],
    ids=["no unit stride", "reversed", "broadcast", "mixed precision"],
)
def test_operands_that_blas_cannot_take_go_through_numpy(awkward):
    rng = np.random.default_rng(2)
    left = awkward(rng.normal(size=(6, 6)))
    right, out = rng.normal(size=(2, 3, 3))
    expected = out + left @ right
    blas.product(left, right, out, add=True)()
    np.testing.assert_allclose(out, expected, atol=1e-13)


def test_shapes_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="does not give"):
        blas.product(np.ones((2, 3)), np.ones((2, 3)), np.ones((2, 3)))
    with pytest.raises(ValueError, match="cannot add"):
        blas.add_multiple(np.ones(2), np.ones(3), 1.0)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_scipy_that_does_not_suit_is_passed_over(exporting, fault):
    assert fortran_blas.available()
    exporting(FAULTS[fault])
    assert not fortran_blas.available()


def test_so_is_a_big_endian_processor(exporting, monkeypatch):
    monkeypatch.setattr(sys, "byteorder", "big")
    exporting(EXPORTED)
    assert not fortran_blas.available()


def test_numpy_keeps_its_threads_when_it_does_the_work(exporting):
    exporting({})
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        with blas.numpy_threads_limited():
            assert threadpool_info() == before


@pytest.mark.parametrize(
    "fault",
    [
        "from scipy.linalg import cython_blas; del cython_blas.__pyx_capi__['sgemv']",
        "from noecc_cli.tensors.run import fortran_blas; fortran_blas.LARGEST_INTEGER = 12",
    ],
    ids=["numpy", "split"],
)
def test_a_whole_run_gives_the_same_energy(report, tmp_path, fault):
    keys = {"fcidump": str(AMINO)}
    expected = energies(report(json.dumps(keys)))
    path = write_input(tmp_path / "job.yaml", keys)
    code = f"import noecc_cli.workflow.run\n{fault}"  # SciPy's own modules have what they need
    status, output, _ = finish(start("run", path, "--json", command=patched(code)))
    assert status == 0
    assert energies(output) == pytest.approx(expected, abs=1e-11)
