"""Lists a directory as the reader lists a volume, so that the two can be compared: directory.py DIR"""
import os
import stat
import sys
from typing import Iterator

from listing import File, Pieces, print_listing


def contents(path: bytes) -> Pieces:
    with open(path, "rb") as file:
        yield 0, file.read()


def walk(path: bytes) -> Iterator[File]:
    status = os.lstat(path)
    file = File(path, status.st_ino, status.st_mode, status.st_nlink, status.st_uid, status.st_gid)
    file.atime, file.mtime, file.ctime = status.st_atime_ns, status.st_mtime_ns, status.st_ctime_ns
    file.size, file.device = status.st_size, status.st_rdev
    file.contents = lambda: contents(path)
    if stat.S_ISLNK(file.mode):
        file.target = os.readlink(path)
    for name in os.listxattr(path, follow_symlinks=False):
        if name.startswith("user."):  # the others depend on the host and on who asks
            file.xattrs[os.fsencode(name)] = os.getxattr(path, name, follow_symlinks=False)
    yield file
    if stat.S_ISDIR(file.mode):
        for entry in os.listdir(path):
            yield from walk(path + b"/" + entry)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    print_listing(walk(b"."))
