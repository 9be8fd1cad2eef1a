"""Damaged inputs are read or refused; nothing else happens."""

import random
from contextlib import suppress

import pytest
from models import ROOT
from samples import AMINO

from noecc_cli.base.errors import InputError
from noecc_cli.job.formats.basis_file import read_basis
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.job.load import load_job

PUNCTUATION = "\n\t :,;-+[]{}\"'#&*|>=/!$%@`\\.0123456789"
ODD_CHARACTERS = "\0\ufeff\u2212²٣\x85\u2028"
ODD_NUMBERS = ["1e999", "1e308", "-0", "nan", "9" * 5000]
YAML_STRUCTURE = ["\n  ", "\n- ", "*a", "&a ", "<<: ", "!!python/object ", "--- ", "? "]
YAML_VALUES = ['"\\ud800"', '"\\0"', "~", "[]", "{}"]
KEYWORDS = ["X", "r", "2*", "&END"]
PIECES = [*PUNCTUATION, *ODD_CHARACTERS, *ODD_NUMBERS, *YAML_STRUCTURE, *YAML_VALUES, *KEYWORDS]

INPUTS = [
    *(path.read_text() for path in sorted((ROOT / "inputs").glob("*.yaml"))),
    (ROOT / "inputs" / "paper" / "table3.yaml").read_text(),
    (
        "geometry: |\n  0 1\n  O\n  H 1 r\n  X 1 1 2 a\n  H 1 r 2 a 3 -a\n  r = 1\n  a 100\n"
        "basis: [sto-3g, {O: 6-31g, H: sto-3g}]\n"
        "scan: {r: {from: 1, to: 2, step: 0.5}, a: [90, 99]}\n"
        "variables: {a: 3}\nmemory: 1 GB\ndensity_fitting: true\n"
    ),
    (
        "geometry: |\n  2\n  0 2\n  O 8.0 0 0 0\n  H 1.0 0 0 1D0\n"
        "basis: sto-3g\ncoupling: [1/2]\nms: -1/2\nsolver: {diis: 3}\n"
    ),
    f"fcidump: {AMINO}\nopen_shells: [5]\ndoubly_occupied: [1, 2, 4]\nfrozen_core: 1\n",
]

FCIDUMP = (
    "&FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=2*1,\n&END\n"
    "0.6 1 1 1 1\n0.2D0 2 1 2 1\n-1.2 1 1 0 0\n-.5 2 0 0 0\n0.7 4*0\n"
)

BASIS = "BASIS\nH S\n 3.4 0.15\n 0.6 0.5\nH SP\n 1 1 1\nEND\nECP\nH nelec 0\nH ul\n2 1.0 0.0\nEND\n"


def read_fcidump(path):
    file = Fcidump.open(path)
    if file.orbitals <= 30:  # a damaged NORB could ask for any amount of memory
        file.hamiltonian()


READERS = {
    "yaml": (INPUTS, lambda path: load_job(path).fingerprint()),
    "fcidump": ([FCIDUMP], read_fcidump),
    "basis": ([BASIS], lambda path: read_basis(path, "H")),
}


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(text) + 1)
        other = rng.randrange(len(text) + 1)
        pieces = [rng.choice(PIECES), rng.choice(PIECES)]
        copied = text[other : other + rng.randrange(30)]
        inserted = rng.choice([*pieces, "", copied])
        removed = rng.choice([0, 0, 1, 3, 12])
        text = text[:start] + inserted + text[start + removed :]
    return text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


@pytest.mark.parametrize("rounds", [600, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", READERS)
def test_no_traceback(tmp_path, kind, rounds):
    samples, read = READERS[kind]
    rng = random.Random(rounds)
    accepted = 0
    for _ in range(rounds):
        (tmp_path / "sample").write_bytes(mutated(rng.choice(samples), rng))
        with suppress(InputError):
            read(tmp_path / "sample")
            accepted += 1
    assert rounds / 50 < accepted < rounds
