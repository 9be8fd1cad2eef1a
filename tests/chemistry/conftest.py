"""Fixtures for the tests of molecules and orbitals."""

import json

import pytest


@pytest.fixture
def compute(report):
    """The one result of a job, with its reference."""

    def run(job, **changes):
        document = report(json.dumps(job | changes))
        return document["references"][0] | document["results"][0]

    return run


@pytest.fixture(scope="session")
def baselines():
    return {}


@pytest.fixture
def baseline(compute, baselines):
    """`compute` for a job that several tests compare with: it runs once, for whichever asks."""

    def remembered(job):
        key = json.dumps(job)
        if key not in baselines:
            baselines[key] = compute(job)
        return baselines[key]

    return remembered
