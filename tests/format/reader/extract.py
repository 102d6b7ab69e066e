"""Copies files into a new directory."""
import os
import stat
import sys
from contextlib import suppress
from typing import Iterable

from listing import File


def create(file: File, path: bytes) -> None:
    if stat.S_ISDIR(file.mode):
        os.mkdir(path, 0o700)
    elif stat.S_ISLNK(file.mode):
        os.symlink(file.target, path)
    elif stat.S_ISREG(file.mode):
        with open(path, "xb") as output:
            for offset, data in file.contents():
                output.seek(offset)
                output.write(data)
            output.truncate(file.size)
    else:
        os.mknod(path, stat.S_IFMT(file.mode) | 0o600, file.device)


def set_attributes(file: File, path: bytes) -> None:
    mode = stat.S_IMODE(file.mode) & ~(stat.S_ISUID | stat.S_ISGID)
    with suppress(PermissionError):
        os.chown(path, file.uid, file.gid, follow_symlinks=False)
        mode = stat.S_IMODE(file.mode)
    for name, value in file.xattrs.items():
        os.setxattr(path, name, value, follow_symlinks=False)
    if not stat.S_ISLNK(file.mode):
        os.chmod(path, mode)
    os.utime(path, ns=(file.atime, file.mtime), follow_symlinks=False)


def extract(files: Iterable[File], directory: bytes) -> bool:
    """Whether the directory took everything. What it refuses, such as a device node, is named on stderr."""
    made: dict[int, tuple[File, bytes]] = {}
    refusals: list[OSError] = []
    for file in files:
        path = os.path.normpath(os.path.join(directory, file.path))
        if file.inode in made:
            os.link(made[file.inode][1], path, follow_symlinks=False)
            continue
        try:
            create(file, path)
            made[file.inode] = file, path
        except OSError as error:
            if stat.S_ISDIR(file.mode):
                raise
            refusals.append(OSError(error.errno, error.strerror, path))
    for file, path in reversed(made.values()):
        try:
            set_attributes(file, path)
        except OSError as error:
            refusals.append(error)
    for refusal in refusals:
        print(f"reader: {refusal}", file=sys.stderr)
    return not refusals
