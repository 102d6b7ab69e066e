"""Part 3: the array of a chip, from an emulator image or a bare dump.

The records of the trailer say how the emulator spoils reads, so they are left aside.
"""
import fcntl
import mmap
import os
import zlib
from dataclasses import dataclass, replace
from typing import Optional

from notation import FormatError, little, require

MAGIC = b"CHIPFSEM"
FOOTER_SIZE = 2048
OTP_ROWS = 16
PLAIN_TAG = tuple(range(2, 18))
SCATTERED_TAG = tuple(start + i for start in (4, 20, 36, 52) for i in range(4))


@dataclass(frozen=True)
class Part:
    blocks: int
    pages_per_block: int
    page_size: int
    spare_size: int = 0
    is_spi_nand: bool = False
    tag_bytes: tuple[int, ...] = PLAIN_TAG

    @property
    def is_nor(self) -> bool:
        return self.spare_size == 0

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


def find_part(name: str) -> Part:
    require(name.upper() in PARTS, f"no part is called {name!r}")
    return PARTS[name.upper()]


def open_chip(path: str, dump_of: Optional[str]) -> Chip:
    """`dump_of` names the part, if the file has no trailer."""
    with open(path, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)  # the map holds it from here on
        except BlockingIOError as error:
            raise FormatError("it is being written to") from error
        require(os.fstat(file.fileno()).st_size >= FOOTER_SIZE, "too small for a chip")
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    footer = data[-FOOTER_SIZE:]
    if not footer.endswith(MAGIC):
        if dump_of is None:
            raise FormatError("not an emulator image; if it is a bare dump, give --chip")
        part = find_part(dump_of)
        require(len(data) == part.array_size, f"not the size of a dump of the {dump_of}")
        return Chip(part, None, data)
    version = little(footer[2036:2040])
    require(version == 1, f"image version {version} is unknown")
    require(zlib.crc32(footer[:60]) == little(footer[60:64]), "the footer fails its CRC")
    name = footer[:16].partition(b"\0")[0].decode("latin-1")
    part = replace(find_part(name), blocks=little(footer[16:20]))
    require(len(data) == part.image_size, "the image's size does not fit its footer")
    return Chip(part, footer[32:48] if part.is_spi_nand else None, data)
