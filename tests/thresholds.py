"""Sizes from which the program takes its paths for large systems, lowered to suit small ones."""

from noecc_cli.integrals import blocked, occupied, pair_blocks
from noecc_cli.machine import workspace
from noecc_cli.solver import diis, footprint
from noecc_cli.tensors.compile import (
    arena,
    compiler,
    forms,
    instructions,
    lowering,
    packing,
    repeats,
    sharing,
    streaming,
)
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.plan import thinning
from noecc_cli.tensors.run import moves, pair_matrices, pair_product

NARROW_PANELS = [(pair_blocks, "_PANEL_COLUMNS", 5), (blocked, "_RUN_COLUMNS", 7)]
EVERY_PATH = [
    *NARROW_PANELS,
    (footprint, "_LEAST_STREAMED", 2),
    (footprint, "_LEAST_BLOCKED", 0),
    (footprint, "_BATCH", 30),
    (forms, "_MIN_STACK_WIDTH", 2),
    (forms, "_MIN_STACK_WORK", 2),
    (streaming, "_PANEL_ROWS", 2),
    (packing, "_LEAST_BRICK", 2),
    (instructions, "_LONGEST_TABLE", 20),
    (compiler, "_WORTH_STOWING", 20),
    (moves, "_PLACES_AT_ONCE", 30),
    (moves, "_TILE", 10),
    (diis, "_LEAST_IN_SINGLE", 50),
    (occupied, "_WORTH_RELEASING", 0),
    (lowering, "_WORTH_ARRANGING", 20),
    (pair_matrices, "_PLACES_AT_ONCE", 30),
    (pair_product, "_ELEMENTS_AT_ONCE", 50),
    (thinning, "_LARGE", 50),
    (repeats, "_LEAST_DEPTH", 2),
    (sharing, "_MEETING", 300),
    (sharing, "_WORTH_CUTTING", 100),
    (arena, "_FITTED", 200),
    (arena, "_WORTH_FITTING", 0),
    (workspace, "CHUNK", 50),
]
# No memory suffices for the four-particle integrals, so fitted ones are rebuilt.
HUGE_PANELS = [(Program, "panel_bytes", 1 << 70)]


def lower(thresholds, set_attribute=setattr):
    for threshold in thresholds:
        set_attribute(*threshold)
