"""The logical pages that part 1 ends with, whichever version they were stored in."""
from dataclasses import dataclass
from typing import Optional

from notation import FormatError


class NewerVersion(Exception):
    """Unlike damage, this is no reason to try another way of reading."""


@dataclass(frozen=True)
class Identity:
    """Its blocks count from the start of the chip."""

    uuid: bytes
    blocks: range
    logical_pages: int


@dataclass(frozen=True)
class Stored:
    """A mapped logical page. One that is lost has no payload."""

    block: int
    payload: Optional[bytes]
    mended: bool  # by parity, or by turning back a bit of the tag


@dataclass(frozen=True)
class Met:
    """Which parts of the format the volume uses, so that a test knows what it has covered."""

    version: int
    bad_blocks: list[int]
    clean: bool
    scanned: bool = False
    shifted: bool = False
    stored_map_pages: int = 0
    journal_pages: int = 0
    replayed_steps: int = 0
    limited_blocks: int = 0
    version_1_blocks: int = 0
    ungrouped_blocks: int = 0


@dataclass(frozen=True)
class Volume:
    descriptor: Identity
    page_size: int
    mapped: dict[int, Stored]
    met: Met

    def find(self, page: int) -> Optional[bytes]:
        """At its stored length, or None if it is unmapped."""
        stored = self.mapped.get(page)
        if stored is not None and stored.payload is None:
            raise FormatError(f"logical page {page} is lost (block {stored.block})")
        return None if stored is None else stored.payload

    def read(self, page: int) -> bytes:
        payload = self.find(page)
        if payload is None:
            raise FormatError(f"logical page {page} is unmapped")
        return payload
