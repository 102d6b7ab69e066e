"""Part 2, "Disks"."""
from typing import Optional

from listing import Pieces, brief, digest
from notation import Cursor, require
from volume import NewerVersion, Volume

HEADER_PAGES = 2


class Disk:
    def __init__(self, volume: Volume, header: bytes) -> None:
        self._volume = volume
        cursor = Cursor(header[4:])
        if (version := cursor.unsigned(32)) > 1:
            raise NewerVersion(f"disk version {version} is unknown")
        self.size = cursor.unsigned(64)
        self.label = cursor.take(cursor.unsigned(8))
        room = (volume.descriptor.logical_pages - HEADER_PAGES) * volume.page_size
        require(self.size <= room, "the disk is larger than its volume")

    def contents(self) -> Pieces:
        for page in sorted(self._volume.mapped):
            offset = (page - HEADER_PAGES) * self._volume.page_size
            if 0 <= offset < self.size:
                yield offset, self._volume.read(page)[: self.size - offset]

    def line(self) -> str:
        return f"disk {brief(self.label)} {self.size}:{digest(self.contents(), self.size)}"

    def copy_to(self, path: str) -> None:
        with open(path, "xb") as file:
            for offset, data in self.contents():
                file.seek(offset)
                file.write(data)
            file.truncate(self.size)


def find_disk(volume: Volume) -> Optional[Disk]:
    """None if the volume holds files."""
    copies = (volume.mapped[page].payload for page in range(HEADER_PAGES) if page in volume.mapped)
    header = next((copy for copy in copies if copy is not None), b"")
    return Disk(volume, header) if header.startswith(b"CHDK") else None
