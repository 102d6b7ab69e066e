"""Part 1: chooses the way to a chip's logical pages."""
from contextlib import suppress

from anchors import find_anchors, read_anchor
from checkpoint import Checkpoint
from image import Chip
from notation import Cursor, FormatError
from scan import find_range, scan
from slots import Medium
from volume import Volume, read_descriptor


def open_volume(chip: Chip, first_block: int, must_scan: bool) -> Volume:
    """The first volume from `first_block` on."""
    medium = Medium(chip)
    search = range(first_block, chip.part.blocks)
    anchors = [] if medium.is_nor else find_anchors(medium, search)
    if not anchors:
        return scan(medium, find_range(medium, search))
    for slot in [] if must_scan else anchors[:2]:
        try:
            checkpoint = Checkpoint(medium, read_anchor(slot))
        except FormatError:
            continue
        with suppress(FormatError):
            return checkpoint.volume()
        break
    return scan(medium, read_descriptor(Cursor(anchors[0].payload)).blocks)
