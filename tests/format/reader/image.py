"""Part 3: the array of a chip, from an emulator image or a bare dump.

The records of the trailer say how the emulator spoils reads, so they are left aside.
"""
import fcntl
import json
import mmap
import os
import zlib
from dataclasses import dataclass, replace
from typing import Any, Optional

from notation import FormatError, little, require

MAGIC = b"CHIPFSEM"
FOOTER_SIZE = 2048
DESCRIPTION_SIZE = 4096
OTP_ROWS = 16
SIZE_KEYS = ("blocks", "pages_per_block", "page_size", "spare_size")
PLAIN_TAG = tuple(range(2, 18))
SCATTERED_TAG = tuple(start + i for start in (4, 20, 36, 52) for i in range(4))


@dataclass(frozen=True)
class Part:
    blocks: int
    pages_per_block: int
    page_size: int
    spare_size: int = 0
    is_spi_nand: bool = False
    tag_bytes: tuple[int, ...] = PLAIN_TAG  # of the spare; none if tags are in-band

    @property
    def is_nor(self) -> bool:
        return self.spare_size == 0

    @property
    def payload_end(self) -> int:
        return self.page_size if self.tag_bytes else self.page_size - len(PLAIN_TAG)

    def tag_of(self, row: bytes) -> bytes:
        return bytes(row[self.page_size + at] for at in self.tag_bytes) or row[self.payload_end : self.page_size]

    @property
    def row_size(self) -> int:
        return self.page_size + self.spare_size

    @property
    def block_size(self) -> int:
        return self.pages_per_block * self.row_size

    @property
    def array_size(self) -> int:
        return self.blocks * self.block_size

    @property
    def image_size(self) -> int:
        records = 12 * self.blocks + 16 * self.blocks * self.pages_per_block
        otp = 12 + OTP_ROWS * (16 + self.row_size) if self.is_spi_nand else 0
        marginal_cells = self.array_size if self.is_nor else 0
        return self.array_size + len(MAGIC) + records + otp + marginal_cells + FOOTER_SIZE


PARTS = {
    "XT26G01C": Part(1024, 64, 2048, 128, is_spi_nand=True),
    "XT26G02C": Part(2048, 64, 2048, 128, is_spi_nand=True),
    "XT26Q02D": Part(2048, 64, 2048, 128, is_spi_nand=True),
    "XT26G04D": Part(2048, 64, 4096, 256, is_spi_nand=True),
    "W25N01GV": Part(1024, 64, 2048, 64, is_spi_nand=True, tag_bytes=SCATTERED_TAG),
    "MX35LF1G24AD": Part(1024, 64, 2048, 128, is_spi_nand=True),
    "XT27G01B": Part(1024, 64, 2048, 64),
    "XT25W02E": Part(64, 16, 256),
    "W25Q40": Part(128, 16, 256),
    "W25Q80": Part(256, 16, 256),
    "W25Q16": Part(32, 256, 256),
    "W25Q32": Part(64, 256, 256),
    "W25Q64": Part(128, 256, 256),
    "W25Q128": Part(256, 256, 256),
    "W25Q256": Part(512, 256, 256),
}


@dataclass(frozen=True)
class Chip:
    part: Part
    unique_id: Optional[bytes]
    array: mmap.mmap

    def read(self, block: int, offset: int, length: int) -> bytes:
        require(block < self.part.blocks, f"block {block} is beyond the chip")
        start = block * self.part.block_size + offset
        return self.array[start : start + length]


def tag_bytes_in(description: dict[str, Any]) -> tuple[int, ...]:
    if description["software_ecc"]:
        step, code = (256, 3) if description["ecc_bits"] == 1 else (512, 7 if description["ecc_bits"] <= 4 else 13)
        fits = PLAIN_TAG[-1] + 1 + code * (description["page_size"] // step + 1) <= description["spare_size"]
        return PLAIN_TAG if fits else ()
    offset, run, stride = (description[f"tag_{key}"] for key in ("offset", "run", "stride"))
    return tuple(offset + i // run * stride + i % run for i in range(len(PLAIN_TAG) if run else 0))


def described_part(text: bytes) -> Part:
    """From a part's description, alone or as `chipfs chips NAME --json` prints it."""
    try:
        description = json.loads(text)
        description = description["chips"][0] if "chips" in description else description
        blocks, pages, size, spare = (int(description[key]) for key in SIZE_KEYS)
        part = Part(blocks, pages, size, spare)
        if part.is_nor:
            return part
        return replace(part, is_spi_nand=description["kind"] == "SPI NAND", tag_bytes=tag_bytes_in(description))
    except (ValueError, LookupError, TypeError) as error:
        raise FormatError(f"the part's description is unusable: {error!r}") from error


def find_part(name: str) -> Part:
    """A name from the table, or a file with a description."""
    if name.endswith(".json"):
        with open(name, "rb") as file:
            return described_part(file.read())
    require(name.upper() in PARTS, f"no part is called {name!r}; give its description as --chip FILE.json")
    return PARTS[name.upper()]


def part_of_image(data: mmap.mmap, given: Optional[str]) -> Part:
    footer = data[-FOOTER_SIZE:]
    version = little(footer[2036:2040])
    require(version in (1, 2), f"image version {version} is unknown")
    require(zlib.crc32(footer[:60]) == little(footer[60:64]), "the footer fails its CRC")
    section = data[-FOOTER_SIZE - DESCRIPTION_SIZE : -FOOTER_SIZE] if version == 2 else b""
    if section:
        require(zlib.crc32(section[:-4]) == little(section[-4:]), "the part's description fails its CRC")
        part = described_part(section[:-4].rstrip(b"\0"))
    else:
        name = (footer[:15] + footer[48:60]).partition(b"\0")[0].decode("latin-1")
        part = find_part(given or name.removesuffix(".json"))
    part = replace(part, blocks=little(footer[16:20]))
    require(len(data) == part.image_size + len(section), "the image's size does not fit its footer")
    return part


def open_chip(path: str, given: Optional[str]) -> Chip:
    """`given` is for find_part, if the file has no trailer or the table lacks its part."""
    with open(path, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)  # the map holds it from here on
        except BlockingIOError as error:
            raise FormatError("it is being written to") from error
        require(os.fstat(file.fileno()).st_size >= FOOTER_SIZE, "too small for a chip")
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if data[-len(MAGIC) :] == MAGIC:
        part = part_of_image(data, given)
        return Chip(part, data[-FOOTER_SIZE:][32:48] if part.is_spi_nand else None, data)
    if given is None:
        raise FormatError("not an emulator image; if it is a bare dump, give --chip")
    part = find_part(given)
    require(len(data) == part.array_size, f"not the size of a dump of the {given}")
    return Chip(part, None, data)
