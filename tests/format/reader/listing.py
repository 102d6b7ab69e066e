"""A file as the reader gives it, and its line in a listing."""
import hashlib
import os
import stat
from dataclasses import dataclass, field
from typing import Callable, Iterable, Iterator
from urllib.parse import quote_from_bytes

# Offsets with the bytes there, in order. The gaps read as zeros.
Pieces = Iterator[tuple[int, bytes]]


@dataclass
class File:
    """Times are in nanoseconds."""

    path: bytes
    inode: int
    mode: int
    links: int
    uid: int
    gid: int
    atime: int = 0
    mtime: int = 0
    ctime: int = 0
    size: int = 0
    device: int = 0
    target: bytes = b""
    xattrs: dict[bytes, bytes] = field(default_factory=dict)
    contents: Callable[[], Pieces] = lambda: iter(())


def digest(pieces: Iterable[tuple[int, bytes]], size: int) -> str:
    """The start of the SHA-256 of a file's bytes."""
    state, done = hashlib.sha256(), 0
    for offset, data in [*pieces, (size, b"")]:
        for at in range(done, offset, 1 << 20):
            state.update(bytes(min(1 << 20, offset - at)))
        state.update(data)
        done = offset + len(data)
    return state.hexdigest()[:16]


def brief(data: bytes) -> str:
    return quote_from_bytes(data) if len(data) <= 32 else f"{len(data)}:{digest([(0, data)], len(data))}"


def substance(file: File) -> str:
    if stat.S_ISREG(file.mode):
        return f"{file.size}:{digest(file.contents(), file.size)}"
    if stat.S_ISCHR(file.mode) or stat.S_ISBLK(file.mode):
        return f"{os.major(file.device)},{os.minor(file.device)}"
    return brief(file.target) or "-"


def line(file: File) -> str:
    """The first six columns are those that a copy of the file keeps."""
    xattrs = ",".join(f"{quote_from_bytes(name)}={brief(value)}" for name, value in sorted(file.xattrs.items()))
    kept = [quote_from_bytes(file.path), stat.filemode(file.mode), f"{file.uid}:{file.gid}"]
    kept += [substance(file), xattrs or "-", str(file.mtime)]
    return " ".join(kept + [str(number) for number in (file.links, file.inode, file.atime, file.ctime)])


def print_listing(files: Iterable[File]) -> None:
    print("\n".join(sorted(line(file) for file in files)))
