"""Part 1, "Finding the volume": chooses the way to a chip's logical pages."""
from typing import Optional

import v1.opening
import v1.slots
from image import Chip
from notation import require
from v2.anchors import find_nand_anchors, find_nor_anchors, has_descriptor_page
from v2.checkpoint import read_checkpoint
from v2.groups import with_groups
from v2.headers import Header, read_headers, volumes_by_rank
from v2.layout import Layout, plan_nor
from v2.media import Nand, Nor
from v2.scan import scan
from volume import Volume

BLOCKS_OF_A_CUT_FORMAT = 4


def open_nand(chip: Chip, search: range) -> Optional[Volume]:
    anchors = find_nand_anchors(chip, search)
    if anchors:
        medium = Nand(chip, anchors[0].layout)
        return with_groups(medium, read_checkpoint(medium, anchors))
    return None


def open_nor_volume(chip: Chip, layout: Layout, headers: dict[int, Header]) -> Optional[Volume]:
    """None if it never got as far as its first state."""
    medium = Nor(chip, layout, headers)
    if not layout.checkpoints:
        volume = scan(medium)
        return with_groups(medium, volume) if volume else None
    anchors = find_nor_anchors(medium)
    if not anchors:
        return None
    medium = Nor(chip, anchors[0].layout, headers)
    return with_groups(medium, read_checkpoint(medium, anchors))


def open_nor(chip: Chip, headers: dict[int, Header]) -> Optional[Volume]:
    for header in volumes_by_rank(headers):
        layout = plan_nor(chip.part, header)
        volume = open_nor_volume(chip, layout, headers)
        if volume is not None:
            return volume
        begun = sum(other.id == header.id for other in headers.values())
        few = BLOCKS_OF_A_CUT_FORMAT + layout.summary_pages // layout.slots
        require(begun <= few, "the volume is damaged: it has no commit and no anchor")
    return None


def open_volume(chip: Chip, first_block: int, must_scan: bool) -> Volume:
    """The first volume from `first_block` on. Only version 1 has a choice of scanning."""
    search = range(first_block, chip.part.blocks)
    headers = read_headers(chip, search) if chip.part.is_nor else {}
    volume = open_nor(chip, headers) if chip.part.is_nor else open_nand(chip, search)
    if volume is not None:
        return volume
    require(chip.part.is_nor or not has_descriptor_page(chip, search), "the volume is damaged: it has no anchor")
    upgraded = {block for block, header in headers.items() if header.id is not None}
    return v1.opening.open_volume(v1.slots.Medium(chip, upgraded), search, must_scan)
