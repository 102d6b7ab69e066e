"""Reads a chipfs volume, and never writes to it. Written from the specification in docs/, to show that it is enough."""
import argparse
import json
import os
import sys
from collections import Counter
from dataclasses import asdict

from disk import Disk, find_disk
from encryption import read_key_file
from extract import extract
from files import Extent, Filesystem, Value
from image import open_chip
from listing import print_listing
from notation import FormatError
from pages import open_volume
from store import Store
from volume import NewerVersion, Volume


def parse_arguments() -> argparse.Namespace:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("image", help="an emulator image or a bare dump")
    common.add_argument("--chip", metavar="NAME", help="the part of a bare dump, or FILE.json with its description")
    common.add_argument("--key-file", metavar="FILE", help="the key of an encrypted volume")
    common.add_argument("--first-block", metavar="N", type=int, default=0, help="look for the volume from here on")
    common.add_argument("--scan", action="store_true", help="read NAND of version 1 by a scan, not by its checkpoint")
    parser = argparse.ArgumentParser(prog="reader", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", parents=[common], help="print a line for each file")
    commands.add_parser("info", parents=[common], help="print as JSON which parts of the format were met")
    commands.add_parser("extract", parents=[common], help="copy to a new folder, or a disk to a file").add_argument("to")
    return parser.parse_args()


def volume_summary(volume: Volume, label: bytes) -> dict[str, object]:
    return {
        "label": label.decode(errors="replace"),
        "first_block": volume.descriptor.blocks.start,
        "blocks": len(volume.descriptor.blocks),
        "page_size": volume.page_size,
        **asdict(volume.met),
        "mended_pages": sum(page.mended for page in volume.mapped.values()),
    }


def summary(store: Store) -> dict[str, object]:
    extents = Counter(value[0] for key, value in store.values.items() if key.kind == Value.EXTENT and value)
    return {
        **volume_summary(store.volume, store.label),
        "encrypted": store.pages is not store.volume,
        "levels": store.levels,
        "log_records": store.log_records,
        "orphans": sum(key.kind == Value.ORPHAN for key in store.values),
        "segments": 1 + max((key.number >> 35 for key in store.values if key.kind == Value.ENTRY), default=0),
        "extents": {extent.name.lower(): extents[extent] for extent in Extent},
    }


def run_on_disk(arguments: argparse.Namespace, volume: Volume, disk: Disk) -> None:
    if arguments.command == "extract":
        disk.copy_to(arguments.to)
    elif arguments.command == "list":
        print(disk.line())
    else:
        print(json.dumps({**volume_summary(volume, disk.label), "disk_size": disk.size}))


def run(arguments: argparse.Namespace) -> bool:
    volume = open_volume(open_chip(arguments.image, arguments.chip), arguments.first_block, arguments.scan)
    if disk := find_disk(volume):
        run_on_disk(arguments, volume, disk)
        return True
    store = Store(volume, read_key_file(arguments.key_file) if arguments.key_file else None)
    if arguments.command == "extract":
        return extract(Filesystem(store).walk(), os.fsencode(arguments.to))
    if arguments.command == "list":
        print_listing(Filesystem(store).walk())
    else:
        print(json.dumps(summary(store)))
    return True


def main() -> int:
    arguments = parse_arguments()
    try:
        return 0 if run(arguments) else 1
    except (FormatError, NewerVersion, OSError) as error:
        print(f"reader: {arguments.image}: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
