"""The sections "Pages on NAND" and "Pages on NOR": what lies at an address, and what a block holds."""
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Iterator, Optional

from image import Chip
from notation import FormatError, little
from v2.headers import HEADER_SIZE, Header
from v2.layout import Layout
from v2.tags import WIDE_SIZE, Kind, Tag, decode_wide, is_blank, salt_in_crc, wide_check_holds, wide_fields
from volume import Stored

PARITY_BIT = 1 << 83


@dataclass(frozen=True)
class Page:
    """A named page. It has a payload if it is sound."""

    block: int
    offset: int
    tag: Tag
    payload: Optional[bytes]
    mended: bool = False

    def whole(self) -> bytes:
        if self.payload is None:
            raise FormatError(f"{self.tag.kind.name.lower()} page {self.tag.number} is lost (block {self.block})")
        return self.payload


@dataclass(frozen=True)
class Row:
    """A NAND page that is not blank, read without knowing its salt."""

    raw_tag: bytes
    tag: Tag
    payload: bytes
    salt: Optional[int]  # under which it is sound, if there is one


def read_row(chip: Chip, place: int, index: int) -> Optional[Row]:
    size = chip.part.payload_end
    raw = chip.read(place, index * chip.part.row_size, chip.part.row_size)
    raw_tag = chip.part.tag_of(raw)
    if is_blank(raw_tag):
        return None
    tag = decode_wide(wide_fields(raw_tag))
    payload = raw[0 if tag.parity else max(size - tag.length, 0) : size]
    salt = salt_in_crc(raw_tag, payload)
    return Row(raw_tag, tag, payload, salt if wide_check_holds(raw_tag, salt) else None)


def is_marked_bad(chip: Chip, place: int) -> bool:
    rows = (read_row(chip, place, index) for index in range(2))
    return chip.read(place, chip.part.page_size, 1) != b"\xff" and not any(row and row.salt is not None for row in rows)


class Medium(ABC):
    """The blocks of one volume, by its own numbers."""

    def __init__(self, chip: Chip, layout: Layout) -> None:
        self.chip = chip
        self.layout = layout
        self.places = dict(enumerate(layout.blocks))  # the chip's block for each that has one
        self.version_1: set[int] = set()

    @abstractmethod
    def page_at(self, block: int, offset: int) -> Optional[Page]:
        """For an address that is known to hold a page."""

    @abstractmethod
    def pages_since(self, block: int, offset: Optional[int], epoch: int) -> Iterator[Page]:
        """The named pages from an offset or the block's start, unless a header shows that they are older."""

    def salt(self, block: int) -> int:
        return 0 if block in self.version_1 else (self.layout.id + block) % (1 << 32)

    def address(self, page: Page) -> int:
        return page.block * self.layout.span + page.offset

    def fetch(self, address: int, kinds: tuple[Kind, ...], number: int) -> Stored:
        block, offset = divmod(address, self.layout.span)
        page = self.page_at(block, offset) if block in self.places else None
        if page is None or page.tag.kind not in kinds or page.tag.number != number:
            return Stored(block, None, False)
        return Stored(block, page.payload, page.mended)

    def logical_pages(self, addresses: dict[int, int]) -> dict[int, Stored]:
        return {page: self.fetch(address, (Kind.DATA, Kind.MOVED), page) for page, address in addresses.items()}


class Nand(Medium):
    def page_at(self, block: int, offset: int) -> Optional[Page]:
        row = read_row(self.chip, self.places[block], offset)
        if row is not None and self._is_sound(block, row):
            return Page(block, offset, row.tag, row.payload)
        rebuilt = self._rebuild(block, offset) if self.layout.parity else None
        if rebuilt is None and row is not None and wide_check_holds(row.raw_tag, row.tag.salt(self.salt(block))):
            return Page(block, offset, row.tag, None)
        return rebuilt

    def pages_since(self, block: int, offset: Optional[int], epoch: int) -> Iterator[Page]:
        for index in range(offset or 0, self.layout.slots if block in self.places else 0):
            row = read_row(self.chip, self.places[block], index)
            page = None if row is None else self.page_at(block, index)
            if row is None or (page is None and row.salt is not None):
                return
            if page is not None and page.tag.kind != Kind.NONE:
                yield page

    def _is_sound(self, block: int, row: Row) -> bool:
        return row.salt == row.tag.salt(self.salt(block))

    def _rebuild(self, block: int, offset: int) -> Optional[Page]:
        fields = payload = 0
        for index in range(self.layout.slots):
            if index == offset:
                continue
            row = read_row(self.chip, self.places[block], index)
            if row is None or not self._is_sound(block, row):
                return None
            fields ^= wide_fields(row.raw_tag)
            payload ^= little(row.payload)
            if row.tag.parity:
                break
        tag = decode_wide(fields ^ PARITY_BIT)
        if index < offset or tag.kind == Kind.NONE or payload >> 8 * tag.length:
            return None
        return Page(block, offset, tag, payload.to_bytes(tag.length, "little"), mended=True)


class Nor(Medium):
    def __init__(self, chip: Chip, layout: Layout, headers: dict[int, Header]) -> None:
        super().__init__(chip, layout)
        self.headers = {block: headers[place] for block, place in self.places.items() if place in headers}
        self._code = layout.short_code

    def page_at(self, block: int, offset: int) -> Optional[Page]:
        return self._prove(block, offset, None)

    def pages_since(self, block: int, offset: Optional[int], epoch: int) -> Iterator[Page]:
        header = self.headers.get(block)
        reference = header.sequence if offset is None and header and header.id is not None else epoch
        if reference >= epoch:
            yield from self.walk(block, offset or HEADER_SIZE, reference, careful=False)

    def named_at(self, block: int, offset: int) -> Optional[Page]:
        """In a block of version 1, whose tags need no reference."""
        raw = self._bytes(block, offset, WIDE_SIZE + self.layout.page_size)
        return self._decode(block, offset, raw, None) or self._prove(block, offset, None)

    def end_of(self, page: Page) -> int:
        return page.offset + self._code.size + page.tag.length

    def is_blank_at(self, block: int, offset: int) -> bool:
        return offset + self._code.size > self.layout.span or is_blank(self._bytes(block, offset, self._code.size))

    def walk(self, block: int, offset: int, reference: int, careful: bool) -> Iterator[Page]:
        while careful or not self.is_blank_at(block, offset):
            page = self._decode(block, offset, self._bytes(block, offset, self.layout.stride), reference)
            if page is None or careful:
                page = self._prove(block, offset, reference) or self._search(block, offset, reference, careful)
            if page is None:
                return
            yield page
            offset = self.end_of(page)

    def _bytes(self, block: int, offset: int, length: int) -> bytes:
        return self.chip.read(self.places[block], offset, min(length, self.layout.span - offset))

    def _decode(self, block: int, offset: int, raw: bytes, reference: Optional[int]) -> Optional[Page]:
        wide, salt = block in self.version_1, self.salt(block)
        size = WIDE_SIZE if wide else self._code.size
        if len(raw) < size or is_blank(raw):
            return None
        if wide:
            tag = decode_wide(wide_fields(raw[:size])) if wide_check_holds(raw[:size], salt) else None
        else:
            tag = self._code.decode(raw[:size], salt, reference)
        if tag is None or tag.kind == Kind.NONE or tag.length > min(self.layout.page_size, len(raw) - size):
            return None
        payload = raw[size : size + tag.length]
        return Page(block, offset, tag, payload if salt_in_crc(raw[:size], payload) == tag.salt(salt) else None)

    def _prove(self, block: int, offset: int, reference: Optional[int]) -> Optional[Page]:
        """A sound page, with one bit of its tag turned back if it needs that."""
        raw = self._bytes(block, offset, WIDE_SIZE + self.layout.page_size)
        if len(raw) < self._code.size or is_blank(raw):
            return None
        head, rest = raw[:WIDE_SIZE], raw[WIDE_SIZE:]
        tag_bits = 8 * (len(head) if block in self.version_1 else self._code.size)
        for flip in (1 << bit >> 1 for bit in range(tag_bits + 1)):
            page = self._decode(block, offset, (little(head) ^ flip).to_bytes(len(head), "little") + rest, reference)
            if page is not None and page.payload is not None:
                return Page(block, offset, page.tag, page.payload, mended=flip != 0)
        return None

    def _search(self, block: int, after: int, reference: int, careful: bool) -> Optional[Page]:
        rest = self._bytes(block, after, self.layout.span).rstrip(b"\xff")
        gap = -1 if careful else rest.find(b"\xff" * 2 * self.layout.stride)
        for offset in range(after + 1, after + (len(rest) if gap < 0 else gap)):
            if self._decode(block, offset, self._bytes(block, offset, self.layout.stride), reference):
                page = self._prove(block, offset, reference)
                if page is not None:
                    return page
        return None
