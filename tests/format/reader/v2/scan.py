"""The section "The scan": a NOR volume without checkpoints."""
from dataclasses import replace
from typing import Iterable, Optional

from notation import Cursor, FormatError, require
from v2.anchors import Condition
from v2.groups import members_of
from v2.headers import HEADER_SIZE
from v2.layout import BLOCKS_PER_LIST
from v2.media import Nor, Page
from v2.summary import BlockLists, unmapped_pages
from v2.tags import LOGICAL_KINDS, WIDE_SIZE, Kind, bits
from volume import Met, Volume

BASE_OF_AN_UPGRADE = 1
VERSION_1_HEADER_SIZE = 16


def entry_hash(entry: int, address: int) -> int:
    value = bits(entry * 0x9E3779B1 + address, 0, 32)
    value = bits((value ^ value >> 16) * 0x85EBCA6B, 0, 32)
    value = bits((value ^ value >> 13) * 0xC2B2AE35, 0, 32)
    return value ^ value >> 16


def read_tags(medium: Nor, careful: bool) -> list[Page]:
    highest = max(header.sequence for header in medium.headers.values())
    medium.version_1 = set()
    pages: list[Page] = []
    for block in medium.places:
        header = medium.headers.get(block)
        if header is None or header.id == medium.layout.id:
            reference = header.sequence if header else max(highest - (1 << 22), 0)
            if not members_of(medium, block):
                pages += medium.walk(block, HEADER_SIZE, reference, careful)
    return pages


class Attempt:
    """The state that the tags give up to one commit."""

    def __init__(self, medium: Nor, pages: list[Page], commit: Page) -> None:
        self._medium = medium
        self._layout = layout = medium.layout
        self.commit = commit
        self._entries = self._newest(pages)
        self._lists = self._read_lists()
        medium.version_1 = set(self._lists.version_1_slots)
        counted = [page for page in pages if not self._is_cut_off(page)]
        medium.version_1 -= {page.block for page in counted if page.tag.sequence <= commit.tag.sequence}
        self._entries = self._newest([*self._version_1_pages(), *counted])
        self._has_tail = any(page.tag.sequence > commit.tag.sequence for page in counted)
        for index in range(layout.bitmap_pages):
            self._apply_bitmap(index)

    @property
    def base(self) -> int:
        names_one = (self.commit.tag.kind, self.commit.tag.number) == (Kind.TABLE, self._layout.bitmap_pages)
        return Cursor(self._summary(self._layout.bitmap_pages) or b"\0").var() if names_one else 0

    @property
    def fits_digest(self) -> bool:
        digest = sum(entry_hash(entry, self._medium.address(page)) for entry, page in self._entries.items())
        return bits(digest, 0, self._layout.short_code.digest_bits) == self.commit.tag.digest

    def volume(self) -> Volume:
        medium, layout = self._medium, self._layout
        require(not self._lists.conditions & Condition.DAMAGED, "the volume is damaged: a repair has not finished")
        logical = {entry: page for entry, page in self._entries.items() if entry < layout.logical_pages}
        close_page = layout.summary_pages - 1
        is_closed = (self.commit.tag.kind, self.commit.tag.number) == (Kind.TABLE, close_page)
        met = Met(
            version=2,
            bad_blocks=sorted(layout.blocks[block] for block in self._lists.faults),
            clean=is_closed and not self._has_tail and any((self._summary(close_page) or b"")[:1]),
            scanned=True,
            limited_blocks=len(self._lists.ends),
            version_1_blocks=len(medium.version_1 & {page.block for page in logical.values()}),
        )
        mapped = medium.logical_pages({entry: medium.address(page) for entry, page in logical.items()})
        return Volume(replace(layout, uuid=self._lists.uuid), layout.page_size, mapped, met)

    def _newest(self, pages: Iterable[Page]) -> dict[int, Page]:
        entries: dict[int, Page] = {}
        for page in sorted(pages, key=lambda page: page.tag.sequence):
            if page.tag.sequence > self.commit.tag.sequence:
                break
            if page.tag.kind in LOGICAL_KINDS and page.tag.number < self._layout.logical_pages:
                entries[page.tag.number] = page
            if page.tag.kind == Kind.TABLE and page.tag.number < self._layout.summary_pages:
                entries[self._layout.logical_pages + page.tag.number] = page
        return entries

    def _summary(self, number: int) -> Optional[bytes]:
        page = self._entries.get(self._layout.logical_pages + number)
        return self._medium.fetch(self._medium.address(page), (Kind.TABLE,), number).payload if page else None

    def _sequence_of(self, number: int) -> int:
        page = self._entries.get(self._layout.logical_pages + number)
        return page.tag.sequence if page else 0

    def _list_sequence(self, block: int) -> int:
        return self._sequence_of(self._layout.bitmap_pages + block // BLOCKS_PER_LIST)

    def _read_lists(self) -> BlockLists:
        """Without the entries of blocks that have been opened since."""
        lists, layout = BlockLists(), self._layout
        self._medium.version_1 = set()
        for nth, number in enumerate(range(layout.bitmap_pages, layout.summary_pages - 1)):
            payload = self._summary(number)
            if payload is not None:
                lists.add(layout, nth, payload)
        for block, header in self._medium.headers.items():
            if header.id == layout.id:
                lists.version_1_slots.pop(block, None)
            if header.id == layout.id and header.sequence > self._list_sequence(block):
                lists.ends.pop(block, None)
        return lists

    def _is_cut_off(self, page: Page) -> bool:
        if page is self.commit or page.offset < self._lists.ends.get(page.block, self._layout.span):
            return False
        listed_at = max(self._list_sequence(block) for block in self._medium.places)
        return page.block in self._medium.headers or page.tag.sequence < listed_at

    def _version_1_pages(self) -> Iterable[Page]:
        for block in self._medium.version_1:
            for slot in self._lists.version_1_slots[block]:
                page = self._medium.named_at(block, VERSION_1_HEADER_SIZE + slot * (WIDE_SIZE + self._layout.page_size))
                if page is not None:
                    yield replace(page, tag=replace(page.tag, sequence=0))

    def _apply_bitmap(self, index: int) -> None:
        payload = self._summary(index)
        for page in [] if payload is None else unmapped_pages(self._layout, index, payload):
            if page in self._entries and self._entries[page].tag.sequence < self._sequence_of(index):
                del self._entries[page]


def attempt_up_to(medium: Nor, limit: int, careful: bool = False) -> Optional[Attempt]:
    """With the newest sound commit whose sequence is `limit` at most."""
    pages = read_tags(medium, careful)
    commits = (page for page in pages if page.tag.commit and page.tag.sequence <= limit)
    for commit in sorted(commits, key=lambda page: page.tag.sequence, reverse=True):
        if medium.page_at(commit.block, commit.offset):
            attempt = Attempt(medium, pages, commit)
            return attempt if careful or attempt.fits_digest else attempt_up_to(medium, limit, careful=True)
    return None


def scan(medium: Nor) -> Optional[Volume]:
    """None if there is no commit, or only that of an upgrade which did not finish."""
    limit, base = 1 << 39, 0
    while (attempt := attempt_up_to(medium, limit)) is not None:
        sequence = attempt.commit.tag.sequence
        if attempt.fits_digest and sequence >= base:
            return attempt.volume()
        if attempt.base == 0 or sequence <= base:
            break
        limit, base = sequence - 1, max(base, attempt.base)
    if attempt is None and base <= BASE_OF_AN_UPGRADE:
        return None
    raise FormatError("the volume is damaged: its pages do not fit the last commit's digest")
