"""Where the cache is, and its cap, unless a flag says otherwise."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from noecc_cli.base.units import parse_bytes

FOLDER_VARIABLE, SIZE_VARIABLE = "NOECC_CACHE_DIR", "NOECC_CACHE_SIZE"
DEFAULT_SIZE = "10 GB"


def default_folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("noecc"))


def default_cache() -> tuple[Path, int]:
    return default_folder(), parse_bytes(os.environ.get(SIZE_VARIABLE) or DEFAULT_SIZE)
