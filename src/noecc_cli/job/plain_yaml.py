"""YAML that is meant for another program, such as a dask-jobqueue configuration.

Here scalars take YAML's own types, as that program expects. In an input of noecc they stay text.
"""

from typing import Any

import yaml


def parse_plain_yaml(text: str) -> Any:
    """The mappings, lists and scalars of one YAML document. Raises ValueError if it is not valid.

    >>> parse_plain_yaml("slurm: {cores: 4, memory: 16GB}")
    {'slurm': {'cores': 4, 'memory': '16GB'}}
    """
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"not valid YAML: {error}") from None
