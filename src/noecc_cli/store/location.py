"""Where the cache is, and its cap, unless a flag says otherwise."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from noecc_cli.base.units import parse_bytes

FOLDER_VARIABLE = "NOECC_CACHE_DIR"
SIZE_VARIABLE = "NOECC_CACHE_SIZE"
DEFAULT_SIZE = "10 GB"


def default_folder() -> Path:
    """$NOECC_CACHE_DIR, or else the platform's place for caches: ~/.cache/noecc on Linux."""
    return Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("noecc"))


def default_cache() -> tuple[Path, int]:
    """The folder, and the cap in bytes: $NOECC_CACHE_SIZE, or else `DEFAULT_SIZE`."""
    size = os.environ.get(SIZE_VARIABLE) or DEFAULT_SIZE
    return default_folder(), parse_bytes(size)
