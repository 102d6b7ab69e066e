"""Part 1, "The descriptor", and the logical pages that either way of reading ends with."""
from dataclasses import dataclass
from enum import IntFlag
from typing import Optional

from notation import Cursor, FormatError, require
from slots import Kind, Slot, payload_of


class NewerVersion(Exception):
    """Unlike damage, this is no reason to try another way of reading."""


class Flag(IntFlag):
    PARITY = 1
    CLEAN = 2
    ESTIMATED = 4
    UNPLACED = 8
    UNINDEXED = 16


@dataclass(frozen=True)
class Descriptor:
    flags: Flag
    uuid: bytes
    blocks: range
    logical_pages: int
    window: int
    floor: int
    void_ranges: list[range]

    def admits(self, sequence: int) -> bool:
        return sequence >= self.floor and not any(sequence in void for void in self.void_ranges)


def read_descriptor(cursor: Cursor) -> Descriptor:
    require(cursor.take(6) == b"chipfs", "a descriptor lacks its magic")
    version = cursor.unsigned(8)
    if version > 1:
        raise NewerVersion(f"volume version {version} is unknown")
    flags = Flag(cursor.unsigned(8) & 31)
    uuid = cursor.take(16)
    first, count, logical_pages, _allowance, window, floor, _mean_erases = cursor.vars(7)
    _counters = cursor.vars(6 + 5)
    voids = [cursor.vars(2) for _ in range(cursor.var())]
    void_ranges = [range(start, start + length) for start, length in voids]
    return Descriptor(flags, uuid, range(first, first + count), logical_pages, window, floor, void_ranges)


@dataclass(frozen=True)
class Volume:
    descriptor: Descriptor
    page_size: int
    mapped: dict[int, Slot]
    bad_blocks: set[int]
    scanned: bool
    clean: bool
    stored_map_pages: int = 0
    replayed_steps: int = 0

    def find(self, page: int) -> Optional[bytes]:
        """At its stored length, or None if it is unmapped."""
        return payload_of(self.mapped[page], Kind.DATA, page) if page in self.mapped else None

    def read(self, page: int) -> bytes:
        payload = self.find(page)
        if payload is None:
            raise FormatError(f"logical page {page} is unmapped")
        return payload
