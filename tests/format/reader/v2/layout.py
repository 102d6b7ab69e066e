"""The sections "Blocks and addresses" and "The descriptor", and the numbers that follow from them."""
from dataclasses import dataclass, replace

from image import Part
from notation import Cursor, divide_up, require
from v2.headers import HEADER_SIZE, IS_REDUNDANT, Header, require_known
from v2.tags import WIDE_SIZE, ShortCode
from volume import Identity

HAS_PARITY = 1
BLOCKS_PER_LIST = 64
SMALL_BLOCK_LIMIT = 32768


@dataclass(frozen=True)
class Layout(Identity):
    part: Part
    id: int
    page_extra: int
    checkpoints: bool = True
    parity: bool = False
    redundant: bool = False
    window: int = 0
    epoch_pages: int = 0
    journal_pages: int = 0

    @property
    def _plain_size(self) -> int:
        if not self.part.is_nor:
            return self.part.payload_end
        return 256 if self.part.block_size < SMALL_BLOCK_LIMIT else 1024

    @property
    def page_size(self) -> int:
        return self._plain_size + self.page_extra

    @property
    def span(self) -> int:
        """The addresses in a block."""
        return self.part.block_size if self.part.is_nor else self.part.pages_per_block

    @property
    def _short_tag_size(self) -> int:
        return 14 if self._plain_size == 256 else 15

    @property
    def stride(self) -> int:
        """The addresses that a full page takes."""
        return self._short_tag_size + self.page_size if self.part.is_nor else 1

    @property
    def slots(self) -> int:
        if not self.part.is_nor:
            return self.span
        return min((self.span - HEADER_SIZE) // self.stride, (self.span - 16) // (WIDE_SIZE + self._plain_size))

    @property
    def short_code(self) -> ShortCode:
        small = self._plain_size == 256
        word_size = 6 if small and self.logical_pages + self.summary_pages <= 4096 else 7
        return ShortCode(self._short_tag_size, word_size, 9 if small else 11, not self.checkpoints)

    @property
    def bitmap_pages(self) -> int:
        return divide_up(self.logical_pages, 8 * self.page_size)

    @property
    def summary_pages(self) -> int:
        return 0 if self.checkpoints else self.bitmap_pages + divide_up(len(self.blocks), BLOCKS_PER_LIST) + 1

    @property
    def entry_size(self) -> int:
        largest = len(self.blocks) * self.span - (self.parity or self.part.is_nor)
        return max(2, divide_up(largest.bit_length(), 8))

    @property
    def entries_per_page(self) -> int:
        return self.page_size // self.entry_size

    @property
    def map_pages(self) -> int:
        return divide_up(self.logical_pages, self.entries_per_page)

    @property
    def block_pages(self) -> int:
        return divide_up(len(self.blocks), self.page_size // 24)

    @property
    def first_block_page(self) -> int:
        return 1 + divide_up(self.block_pages + self.map_pages, self.page_size // 16)

    @property
    def first_map_page(self) -> int:
        return self.first_block_page + self.block_pages

    @property
    def table_pages(self) -> int:
        return self.first_map_page + self.map_pages


def read_descriptor(part: Part, cursor: Cursor) -> Layout:
    require(cursor.take(6) == b"chipfs", "a descriptor lacks its magic")
    version = cursor.unsigned(8)
    require_known(version, 0)
    require(version == 2, "a descriptor is not of version 2")
    features = cursor.var()
    require_known(version, features & ~(HAS_PARITY | IS_REDUNDANT))
    uuid, volume_id = cursor.take(16), cursor.unsigned(32)
    page_extra, first, count, pages, _allowance, window, epoch_pages, journal_pages = cursor.vars(8)
    require(0 < count <= part.blocks - first and journal_pages >= 2, "a descriptor does not fit the chip")
    return Layout(
        uuid,
        range(first, first + count),
        pages,
        part,
        volume_id,
        page_extra,
        parity=bool(features & HAS_PARITY),
        redundant=bool(features & IS_REDUNDANT),
        window=window,
        epoch_pages=epoch_pages,
        journal_pages=journal_pages,
    )


def plan_nor(part: Part, header: Header) -> Layout:
    """With checkpoints, this is only enough to read the anchors."""
    layout = Layout(b"", header.blocks, 0, part, header.id or 0, header.page_extra, header.checkpoints)
    slots = layout.slots - header.redundant
    parity_blocks = len(header.blocks) // 11 + 2 if header.redundant else 0
    places = len(header.blocks) * slots
    transaction = 128 if places >= 3000 else 64 if places >= 1500 else 32
    kept = (2 + parity_blocks) * slots + 1 + max(2 * slots, places // 32) + transaction
    require(places > kept and header.blocks.stop <= part.blocks, "a header does not fit the chip")
    return replace(layout, logical_pages=places - kept, redundant=header.redundant)
