"""Part 2, "Superblock", "Keys", "Nodes" and "Log": the sorted map that holds a filesystem."""
import stat
from typing import Iterator, NamedTuple, Optional

from encryption import filesystem_pages
from notation import Cursor, FormatError, little, require
from volume import NewerVersion, Volume

ROOT_PAGE = 1
FIRST_LOG_PAGE = 2
NODE_MARK = 0xB0
LONG_LOG_MARK, SHORT_LOG_MARK = 0x4C, 0x6C
PUT, DELETE, PATCH, BLANK, TOUCH = range(1, 6)


class Key(NamedTuple):
    inode: int
    kind: int
    number: int  # the format's `index`, which a tuple has as a method
    position: int = 0


class Item(NamedTuple):
    key: Key
    more: bool
    data: bytes


FIRST = Key(0, 0, 0)
END = Key(1 << 48, 0, 0)


def read_key(cursor: Cursor, previous: Key) -> tuple[Key, bool]:
    """With its `more` bit."""
    head = cursor.unsigned(8)
    kind = head & 0x07
    inode = previous.inode + (1 if head & 0x08 else 0) + (cursor.var() if head & 0x10 else 0)
    base = previous.number if (inode, kind) == (previous.inode, previous.kind) else 0
    number = base + (cursor.var() if head & 0x20 else 0)
    position = cursor.var() if head & 0x40 else 0
    return Key(inode, kind, number, position), bool(head & 0x80)


def read_items(cursor: Cursor, low: Key, high: Key) -> list[Item]:
    items: list[Item] = []
    while cursor.left >= 2:
        key, more = read_key(cursor, items[-1].key if items else low)
        require(key < high and (not items or items[-1].key < key), "a node's keys are out of order")
        items.append(Item(key, more, cursor.take(cursor.var())))
    return items


def read_log_generation(cursor: Cursor) -> int:
    mark = cursor.unsigned(8)
    require(mark in (LONG_LOG_MARK, SHORT_LOG_MARK), "a page of the log lacks its mark")
    return cursor.unsigned(40) if mark == LONG_LOG_MARK else cursor.var()


def touched(inode: bytes, touch: Cursor) -> bytes:
    """The inode's value, with the fields that the touch gives."""
    old = Cursor(inode)
    mode = Cursor(inode).var()
    own_fields = {stat.S_IFLNK: 1, stat.S_IFDIR: 1, stat.S_IFCHR: 2, stat.S_IFBLK: 2}.get(stat.S_IFMT(mode), 0)
    head = old.raw_vars(4 + own_fields)
    time = touch.raw_time()
    if stat.S_ISREG(mode):
        old.vars(2)
        head += touch.raw_vars(2)
    atime = old.raw_time()
    old.time(), old.time()
    return head + atime + time + time + old.rest()


class Store:
    """`values` is the tree with the log applied."""

    def __init__(self, volume: Volume, secret: Optional[bytes] = None) -> None:
        self.volume = volume
        self.pages = filesystem_pages(volume, secret)
        self.values: dict[Key, bytes] = {}
        self.log_records = 0
        cursor = Cursor(self.pages.read(0))
        require(cursor.take(4) == b"CHFS", "the superblock lacks its magic")
        version, _compatible, _read_only, incompatible = (cursor.unsigned(32) for _ in range(4))
        if version > 1:
            raise NewerVersion(f"filesystem version {version} is unknown")
        if incompatible:
            raise NewerVersion(f"incompatible features {incompatible:#x} are unknown")
        self.generation = cursor.unsigned(40)
        self.next_inode, self.inodes = cursor.unsigned(64), cursor.unsigned(64)
        _next_page = cursor.unsigned(32)
        log_pages, self.cluster_pages = cursor.unsigned(16), cursor.unsigned(16)
        _options = cursor.unsigned(8)
        self.label = cursor.take(cursor.unsigned(8))
        self.levels = little(self.pages.read(ROOT_PAGE)[:1]) - NODE_MARK + 1
        require(1 <= self.levels <= 16, "the root is not a node")
        self._join(self._walk(ROOT_PAGE, self.levels - 1, FIRST, END))
        self._apply_log(range(FIRST_LOG_PAGE, FIRST_LOG_PAGE + log_pages))

    def _walk(self, page: int, level: int, low: Key, high: Key) -> Iterator[Item]:
        cursor = Cursor(self.pages.read(page))
        require(cursor.left % 2 and cursor.unsigned(8) == NODE_MARK + level, f"page {page} is not the node expected")
        require(cursor.unsigned(40) <= self.generation, f"node {page} is newer than the superblock")
        require(read_key(cursor, FIRST)[0] == low and read_key(cursor, low)[0] == high, f"node {page} has other bounds")
        items = read_items(cursor, low, high)
        if level == 0:
            yield from items
            return
        require(items and items[0].key == low, f"node {page} does not cover its range")
        for item, end in zip(items, [item.key for item in items[1:]] + [high]):
            yield from self._walk(little(item.data), level - 1, item.key, end)

    def _join(self, pieces: Iterator[Item]) -> None:
        unfinished = None
        for key, more, data in pieces:
            whole = key._replace(position=0)
            require(key == (unfinished or whole), "a value's pieces do not join")
            self.values[whole] = self.values.get(whole, b"") + data
            unfinished = key._replace(position=len(self.values[whole])) if more else None
        require(unfinished is None, "the last value lacks its end")

    def _apply_log(self, pages: range) -> None:
        ended = False
        for page in pages:
            payload = self.pages.find(page)
            cursor = Cursor(payload or b"")
            if payload is None or read_log_generation(cursor) != self.generation:
                ended = True
                continue
            require(not ended, "a page of the log is missing")
            self.next_inode, self.inodes = cursor.vars(2)
            while cursor.left:
                self._apply_record(cursor)
                self.log_records += 1

    def _apply_record(self, cursor: Cursor) -> None:
        record = cursor.unsigned(8)
        key = read_key(cursor, FIRST)[0]
        if record == PUT:
            self.values[key] = cursor.take(cursor.var())
        elif record == DELETE:
            self.values.pop(key, None)
        elif record == PATCH:
            offset, length = cursor.vars(2)
            require(key in self.values and offset <= len(self.values[key]), "a patch misses its value")
            old = self.values[key]
            self.values[key] = old[:offset] + cursor.take(length) + old[offset + length :]
        elif record == BLANK:
            self.values[key] = bytes(min(cursor.var(), 255))
        elif record == TOUCH:
            require(key in self.values and key.kind == 0, "a touch misses its inode")
            self.values[key] = touched(self.values[key], Cursor(cursor.take(cursor.var())))
        else:
            raise FormatError(f"a log record has the unknown type {record}")
