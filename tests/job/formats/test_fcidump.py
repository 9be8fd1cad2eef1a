"""FCIDUMP files as various programs write them, and damaged ones."""

import json

import numpy as np
import pytest
from models import small
from processes import energies
from pyscf import ao2mo
from pyscf.tools import fcidump
from samples import AMINO

import noecc_cli
from noecc_cli.base.errors import InputError
from noecc_cli.job.formats.fcidump import Fcidump


def amino_rows():
    """The value and the four indices of each integral, as text."""
    body = AMINO.read_text().split("&END")[1]
    return [line.split() for line in body.strip().splitlines()]


def test_fcidump_agrees_with_pyscfs_reader():
    theirs = fcidump.read(str(AMINO), verbose=False)
    ours = small("amino")
    assert ours.constant == theirs["ECORE"]
    assert ours.electrons == theirs["NELEC"]
    np.testing.assert_allclose(ours.one_body, theirs["H1"], atol=1e-14)
    packed = ao2mo.restore(8, theirs["H2"], 8)
    np.testing.assert_allclose(ours.two_body.packed(), packed, atol=1e-14)


def test_fcidump_as_fortran_writes_it(tmp_path):
    lines = []
    for value, *indices in amino_rows():
        number = f"{float(value):.17E}".replace("E", "D")
        lines.append(" ".join([number, *indices]))
    header = "$fci\n norb = 8,\n nelec=7, ms2=1,\n orbsym=8*1,\n uhf=.FALSE.\n" + "\n" * 12 + "/\n"
    (tmp_path / "f").write_text(header + "\n\n".join([*lines, "-0.5 1 0 0 0"]))
    ours = Fcidump.open(tmp_path / "f").hamiltonian()
    expected = small("amino")
    assert ours.constant == expected.constant
    np.testing.assert_array_equal(ours.one_body, expected.one_body)
    np.testing.assert_array_equal(ours.two_body.packed(), expected.two_body.packed())


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda text: text.replace("ISYM=1", "IUHF=1"), "unrestricted"),
        (lambda text: text.replace("ISYM=1", "UHF=.TRUE."), "unrestricted"),
        (lambda text: text + "0.0 0 0 0 0\n", "several core energies"),
        (lambda text: text + "0.123 1 1 1 2\n", "different values"),
        (lambda text: text + "(0.1,0.2) 1 1 1 1\n", "line 408: .* complex integrals"),
        (lambda text: text.replace("ISYM=1", "TREL=.TRUE."), "holds complex"),
        (lambda text: text.rstrip()[:-3], "cut off"),
        (lambda text: text + "0.1 9 1 1 1\n", "indices from 0 to 8"),
        (lambda text: text + "0.1 1 0 1 1\n", "is not an integral"),
        (lambda text: "\n".join(text.splitlines()[:-1]), "cut off"),
        (lambda text: "\n".join(text.splitlines()[:200]), "cut off"),
        (lambda text: text.replace("NORB", "NORBS"), "NORB"),
        (lambda text: text.replace("&END", ""), "not an FCIDUMP"),
    ],
)
def test_faulty_fcidumps(tmp_path, change, expected):
    (tmp_path / "f").write_text(change(AMINO.read_text()))
    with pytest.raises(InputError, match=expected):
        Fcidump.open(tmp_path / "f").hamiltonian()


LINE_STYLES = [
    lambda line: line.replace("E", "d"),
    lambda line: line.replace(" 0 0 0 0", " 4*0").replace(" 1 1 ", " 2*1 "),
    lambda line: line.replace(" ", ",  ") + "\r",
]
HEADERS = [
    "&FCI NORB=\n8 NELEC=7 MS2=1 ! a/b\nORBSYM=" + "1,\n" * 8 + "$END",
    " &fci norb=8,nelec=7,orbsym=8*1/",
]


@pytest.fixture(scope="module")
def unshuffled_energy(shared_cache):
    keys = {"fcidump": str(AMINO), "frozen_core": 1, "truncation": 1}
    (result,) = noecc_cli.run(keys, cache_dir=shared_cache)
    return result.e_tot


@pytest.mark.parametrize("seed", range(6))
def test_a_shuffled_fcidump_in_any_style_gives_the_same_energy(
    report, unshuffled_energy, tmp_path, seed
):
    rng = np.random.default_rng(seed)
    new = [0, *(rng.permutation(8) + 1).tolist()]  # the new number of each orbital
    style = LINE_STYLES[seed % 3]
    tiny = f"1.0-100 {new[1]} 0 0 0"  # Fortran drops the E before an exponent of three digits
    lines = [HEADERS[seed % 2], tiny]
    for value, *indices in amino_rows():
        shuffled = " ".join(str(new[int(index)]) for index in indices)
        lines.append(style(f"{float(value):.16E} {shuffled}"))
    encoding = "utf-16" if seed == 5 else "utf-8"
    (tmp_path / "f").write_text("\n".join(lines), encoding)

    roles = f"doubly_occupied: {new[1:4]}\nopen_shells: {new[4]}"
    document = report(f"fcidump: f\nfrozen_core: 1\ntruncation: 1\n{roles}")
    assert energies(document) == pytest.approx([unshuffled_energy], abs=1e-9)
    assert report(json.dumps(document["input"]))["input"] == document["input"]


def test_orbitals_out_of_order_get_a_warning(run):
    text = f"fcidump: {AMINO}\ntruncation: 1"
    assert "sorted by symmetry" in run(text + "\ndoubly_occupied: [1, 2, 8]").stderr
    assert run(text).stderr == ""
