"""Evaluate sums of tensor products quickly. Nothing here knows any chemistry.

    terms --plan/--> Plan --compile/--> Program --run/--> Executor
                     any sizes          given sizes       given arrays

docs/architecture.md follows one term along this way.
"""
