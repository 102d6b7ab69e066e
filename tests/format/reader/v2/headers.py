"""The section "NOR headers", and which volumes they show."""
import zlib
from dataclasses import dataclass
from typing import Optional

from image import Chip
from notation import Cursor, little
from v2.tags import Kind, decode_wide, salt_in_crc, wide_check_holds, wide_fields
from volume import NewerVersion

HEADER_SIZE = 46
MAGIC = 0x6663
ID_STEP = 1 << 24
HAS_CHECKPOINTS = 1
IS_REDUNDANT = 2


@dataclass(frozen=True)
class Header:
    """One of version 1 has no id."""

    blocks: range
    id: Optional[int] = None
    sequence: int = 0
    page_extra: int = 0
    checkpoints: bool = False
    redundant: bool = False


def require_known(version: int, unknown_features: int) -> None:
    if version > 2:
        raise NewerVersion(f"volume version {version} is unknown")
    if unknown_features:
        raise NewerVersion("the volume has a feature that is unknown")


def decode_header(raw: bytes) -> Optional[Header]:
    if little(raw[:2]) != MAGIC or zlib.crc32(raw[:13]) & 0xFFFFFF != little(raw[13:16]):
        return None
    blocks = range(little(raw[2:4]), little(raw[2:4]) + little(raw[4:6]))
    raw_tag, payload = raw[16:32], raw[32:]
    tag = decode_wide(wide_fields(raw_tag))
    if not wide_check_holds(raw_tag, 0) or (tag.kind, tag.length) != (Kind.MARKER, len(payload)):
        return Header(blocks)
    cursor = Cursor(payload)
    magic, version, features = cursor.take(6), cursor.unsigned(8), cursor.unsigned(16)
    if salt_in_crc(raw_tag, payload) or magic != b"chipfs" or version < 2:
        return None
    require_known(version, features & ~(HAS_CHECKPOINTS | IS_REDUNDANT))
    page_extra = cursor.unsigned(8)
    checkpoints, redundant = bool(features & HAS_CHECKPOINTS), bool(features & IS_REDUNDANT)
    return Header(blocks, cursor.unsigned(32), tag.sequence, page_extra, checkpoints, redundant)


def read_headers(chip: Chip, search: range) -> dict[int, Header]:
    """By block of the chip, as far as the ranges of those met so far reach."""
    headers: dict[int, Header] = {}
    end = 0
    for block in search:
        if headers and block >= end:
            break
        header = decode_header(chip.read(block, 0, HEADER_SIZE))
        if header is not None and block in header.blocks:
            headers[block] = header
            end = max(end, header.blocks.stop)
    return headers


def volumes_by_rank(headers: dict[int, Header]) -> list[Header]:
    """A header of each volume that may be the chip's, the newest first."""
    by_id = {header.id: header for header in headers.values() if header.id is not None}
    first = next(iter(by_id), 0)
    kin = [its for its in by_id if (its - first) % ID_STEP == 0]
    return [by_id[its] for its in sorted(kin, key=lambda its: (its - first + (1 << 31)) % (1 << 32), reverse=True)]
