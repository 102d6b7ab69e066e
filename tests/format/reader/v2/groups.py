"""The section "Redundant volumes". No block is rebuilt here: the groups are only checked."""
from dataclasses import replace

from notation import Cursor, little
from v2.headers import HEADER_SIZE
from v2.media import Medium, read_row
from v2.tags import Kind
from volume import Volume

LIST_OF_MEMBERS = 1


def members_of(medium: Medium, block: int) -> dict[int, int]:
    """Each with its length, if that is a parity block."""
    first = medium.page_at(block, HEADER_SIZE if medium.chip.part.is_nor else 0) if medium.layout.redundant else None
    if first is None or (first.tag.kind, first.tag.number) != (Kind.MARKER, LIST_OF_MEMBERS):
        return {}
    cursor, members = Cursor(first.payload or b""), {}
    while cursor.left:
        member, length, _sequence = cursor.vars(3)
        members[member] = length
    return members


def nor_parity_holds(medium: Medium, block: int, members: dict[int, int]) -> bool:
    size, total = max(members.values()) - HEADER_SIZE, 0
    for member, length in members.items():
        total ^= little(medium.chip.read(medium.places[member], HEADER_SIZE, length - HEADER_SIZE))
    start = HEADER_SIZE + medium.layout.stride
    done, void = medium.chip.read(medium.places[block], start - 2, 2)
    counts = medium.layout.checkpoints or (done, void) == (0, 0xFF)
    return counts and total ^ little(medium.chip.read(medium.places[block], start, size)) == (1 << 8 * size) - 1


def nand_parity_holds(medium: Medium, block: int, members: dict[int, int]) -> bool:
    for offset in range(max(members.values())):
        parity = read_row(medium.chip, medium.places[block], offset + 1)
        if parity is None or not parity.tag.parity or parity.tag.kind != Kind.NONE:
            return False
        total = [parity.tag.sequence, parity.tag.number, parity.tag.length, little(parity.payload)]
        for member in (member for member, length in members.items() if offset < length):
            row = read_row(medium.chip, medium.places[member], offset)
            if row is None:
                return False
            fields = row.tag.kind, row.tag.number, row.tag.length, little(row.payload)
            total = [left ^ right for left, right in zip(total, fields)]
        if any(total):
            return False
    return True


def with_groups(medium: Medium, volume: Volume) -> Volume:
    """Counts the blocks with logical pages that no parity on the chip would rebuild."""
    holds = nor_parity_holds if medium.chip.part.is_nor else nand_parity_holds
    ungrouped = {page.block for page in volume.mapped.values()}
    for block in medium.places:
        members = members_of(medium, block)
        if ungrouped & members.keys() and members.keys() <= medium.places.keys() and holds(medium, block, members):
            ungrouped -= members.keys()
    return replace(volume, met=replace(volume.met, ungrouped_blocks=len(ungrouped)))
