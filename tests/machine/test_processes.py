import os

import pytest
from chores import fail_elsewhere, process_id, refuse

from noecc_cli.equations.factorisation import factorise
from noecc_cli.equations.prices import DensityRanks
from noecc_cli.machine.processes import Processes
from noecc_cli.tensors.plan import blockwise
from noecc_cli.wick import elements
from noecc_cli.wick.elements import Ansatz, generate


def test_each_task_has_a_process_of_its_own():
    tasks, ids = zip(*Processes(2).map(process_id, "ab"), strict=True)
    assert tasks == ("a", "b")
    assert len({*ids, os.getpid()}) == 3


def test_a_task_whose_process_fails_is_done_here():
    assert Processes(2).map(fail_elsewhere, 2 * [os.getpid()]) == 2 * ["done here"]
    with pytest.raises(ValueError, match="first"):
        Processes(2).map(refuse, ["first", "second"])


def test_tasks_are_done_here_if_no_process_can_start(monkeypatch):
    monkeypatch.setattr("sys.executable", "/no/such/python")
    assert Processes(2).map(process_id, "ab") == [("a", os.getpid()), ("b", os.getpid())]


def test_two_processes_make_the_equations_that_one_does(monkeypatch):
    monkeypatch.setattr(elements, "_DIAGRAMS_FOR_A_PROCESS", 10)
    monkeypatch.setattr(blockwise, "_WORTH_SHARING", 10)
    monkeypatch.delattr("noecc_cli.machine.processes.ignore_progress")  # nothing is done again here
    ansatz, ranks = Ansatz(2, 1), DensityRanks.usual(2)
    shown = []
    terms = generate(ansatz)
    plan = factorise(terms, ranks, Processes(1, shown.append))
    assert shown == sorted(shown)
    assert shown[0] < 0.1 < 0.9 < shown[-1] <= 1
    assert generate(ansatz, Processes(2)) == terms
    assert factorise(terms, ranks, Processes(2)) == plan
