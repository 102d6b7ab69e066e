"""Part 2, "Values": the files in a store."""
import os
import stat
import zlib
from collections import defaultdict
from enum import IntEnum
from typing import Iterator

from listing import File, Pieces
from notation import Cursor, FormatError, divide_up, require
from store import Key, Store

ROOT_INODE = 1
ACCESS_ACL = b"system.posix_acl_access"


class Value(IntEnum):
    INODE = 0
    XATTR = 1
    ENTRY = 2
    EXTENT = 3
    TARGET = 4
    ORPHAN = 5


class Extent(IntEnum):
    INLINE = 0
    PLAIN = 1
    COMPRESSED = 2


def read_name(cursor: Cursor, index: int, last_segment: int = 0) -> bytes:
    name = cursor.take(cursor.unsigned(8))
    require(name and 0 not in name, "a name is empty or holds a zero")
    segment, within = divmod(index, 1 << 35)
    require(zlib.crc32(name) // 32 == within // 256, "a name is filed under the wrong hash")
    require(segment <= last_segment, "a name is filed past the last segment")
    return name


def inflate(packed: bytes, size: int) -> bytes:
    try:
        plain = zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, size + 1)
    except zlib.error as error:
        raise FormatError(f"a compressed extent does not inflate: {error}") from error
    require(len(plain) == size, "a compressed extent inflates to another size")
    return plain


def with_mode(acl: bytes, mode: int) -> bytes:
    """Part 2, "ACLs"."""
    result = bytearray(acl)
    entries = range(4, len(acl) - 7, 8)
    group = 16 if any(acl[at] == 16 for at in entries) else 4
    shifts = {1: 6, group: 3, 32: 0}
    for at in entries:
        if acl[at] in shifts:
            result[at + 2] = mode >> shifts[acl[at]] & 7
    return bytes(result)


class Filesystem:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._page_size = store.pages.page_size
        self._runs: defaultdict[tuple[int, int], list[tuple[int, bytes]]] = defaultdict(list)
        for key, value in sorted(store.values.items()):
            self._runs[key.inode, key.kind].append((key.number, value))
        self._last_segments: dict[int, int] = {}
        inodes = [key.inode for key in store.values if key.kind == Value.INODE]
        require(len(inodes) == store.inodes, "the inodes are miscounted")
        require(max(inodes, default=0) < store.next_inode, "an inode is beyond next_inode")

    def walk(self) -> Iterator[File]:
        """Each directory comes before what is in it."""
        pending: list[tuple[bytes, int, int, int]] = [(b".", ROOT_INODE, stat.S_IFDIR, ROOT_INODE)]
        seen = set()
        while pending:
            path, inode, file_type, parent = pending.pop()
            file = self._file(path, inode, parent)
            require(stat.S_IFMT(file.mode) == file_type, f"inode {inode} is not of its entry's type")
            yield file
            if file_type == stat.S_IFDIR:
                require(inode not in seen, f"directory {inode} has two names")
                seen.add(inode)
                pending += [(path + b"/" + name, *child, inode) for name, child in self._entries(inode).items()]

    def _value(self, inode: int, kind: Value) -> bytes:
        require(Key(inode, kind, 0) in self._store.values, f"inode {inode} lacks its {kind.name.lower()} value")
        return self._store.values[Key(inode, kind, 0)]

    def _entries(self, directory: int) -> dict[bytes, tuple[int, int]]:
        entries = {}
        for index, value in self._runs[directory, Value.ENTRY]:
            cursor = Cursor(value)
            name = read_name(cursor, index, self._last_segments[directory])
            require(b"/" not in name and name not in (b".", b"..") and name not in entries, "a name is not allowed")
            inode, file_type = divmod(cursor.var(), 16)
            entries[name] = (inode, file_type << 12)
        return entries

    def _file(self, path: bytes, inode: int, parent: int) -> File:
        cursor = Cursor(self._value(inode, Value.INODE))
        mode, links, uid, gid = cursor.vars(4)
        require(mode < 1 << 16, f"inode {inode} has an impossible mode")
        file = File(path, inode, mode, links, uid, gid)
        if stat.S_ISREG(file.mode):
            file.size, _stored = cursor.vars(2)
            file.contents = lambda: self._contents(inode, file.size)
        elif stat.S_ISLNK(file.mode):
            file.target = self._value(inode, Value.TARGET)
            require(cursor.var() == len(file.target), f"symlink {inode} has the wrong size")
        elif stat.S_ISDIR(file.mode):
            require(cursor.var() == parent, f"directory {inode} has the wrong parent")
        elif stat.S_ISCHR(file.mode) or stat.S_ISBLK(file.mode):
            file.device = os.makedev(cursor.var(), cursor.var())
        file.atime, file.mtime, file.ctime = cursor.time(), cursor.time(), cursor.time()
        if stat.S_ISDIR(file.mode):
            last, opened = Cursor(cursor.rest() or bytes(2)).vars(2)
            require(opened <= last <= 7, f"directory {inode} has impossible segments")
            self._last_segments[inode] = last
        for index, value in self._runs[inode, Value.XATTR]:
            cursor = Cursor(value)
            name = read_name(cursor, index)
            file.xattrs[name] = with_mode(cursor.rest(), mode) if name == ACCESS_ACL else cursor.rest()
        return file

    def _contents(self, inode: int, size: int) -> Pieces:
        for index, value in self._runs[inode, Value.EXTENT]:
            offset = index * self._page_size
            if offset < size:
                yield offset, self._extent(Cursor(value))[: size - offset]

    def _extent(self, cursor: Cursor) -> bytes:
        extent = cursor.unsigned(8)
        if extent == Extent.INLINE:
            return cursor.rest()
        if extent == Extent.PLAIN:
            return self._data(*cursor.vars(2))
        require(extent == Extent.COMPRESSED, f"an extent has the unknown type {extent}")
        first, packed, plain, valid = cursor.vars(4)
        limit = self._store.cluster_pages * self._page_size
        require(0 < valid <= plain <= limit and packed <= limit, "a compressed extent has impossible sizes")
        return inflate(self._data(first, divide_up(packed, self._page_size))[:packed], plain)[:valid]

    def _data(self, first: int, count: int) -> bytes:
        pages = [self._store.pages.read(page) for page in range(first, first + count)]
        require(all(len(page) % 2 == 0 for page in pages), f"a page of data from {first} on is lost")
        return b"".join(page.ljust(self._page_size, b"\0") for page in pages)
