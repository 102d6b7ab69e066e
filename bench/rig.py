"""An emulated chip in a scratch folder, mounted for one phase of a workload at a time."""
import csv
import json
import os
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
NAND, LARGE_NAND, NOR, LARGE_NOR = "XT26G01C", "XT26G02C", "XT25W02E", "W25Q128"
# Seconds for a program, the bytes of an erase block, and seconds for its erase.
NOR_TIMES = {NOR: (2.5e-3, 4096, 110e-3), LARGE_NOR: (704e-6, 65536, 160e-3)}
SIZES = {NAND: "nand", LARGE_NAND: "nand", NOR: "nor", LARGE_NOR: "large-nor"}
BYTE_SECONDS = 8 / 30e6
COUNTERS_FROM_END = 2048 - 64  # in the image's footer: see docs/format.md

Row = dict[str, str]


class Failure(Exception):
    """The benchmark cannot go on; the text says why."""


def table(name: str) -> list[Row]:
    with open(HERE / name, newline="") as source:
        return list(csv.DictReader(source, delimiter="\t"))


def call(*command: object) -> str:
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, capture_output=True, text=True)
    except OSError as error:
        raise Failure(f"cannot run {words[0]}: {error.strerror}") from error
    if done.returncode:
        raise Failure(f"{' '.join(words)}: {(done.stderr or done.stdout).strip()}")
    return done.stdout


class Counts(NamedTuple):
    """What the chip was asked to do."""

    reads: int
    programs: int
    erases: int
    data_bytes: int
    programmed_bytes: int
    violations: int

    def since(self, earlier: "Counts") -> "Counts":
        return Counts(*(now - then for now, then in zip(self, earlier)))

    def seconds(self, chip: str) -> float:
        """Erases are charged for what was programmed, so that starting on a blank chip gains nothing."""
        bus = self.data_bytes * BYTE_SECONDS
        if chip in NOR_TIMES:
            program, block, erase = NOR_TIMES[chip]
            return bus + self.programs * program + max(self.erases, self.programmed_bytes / block) * erase
        erases = max(self.erases, self.programs / 64)
        return bus + self.reads * 150e-6 + self.programs * 450e-6 + erases * 4e-3


@dataclass
class Cost:
    """Of one mount, from before it to after its end."""

    pid: int
    chip: float = 0
    cpu: float = 0
    wall: float = 0
    operations: int = 0


class Rig:
    def __init__(self, chipfs: str, scratch: Path) -> None:
        self.chipfs, self.chip, self.sizes = chipfs, NAND, "nand"
        self.image, self.folder, self.program = scratch / "chip.img", scratch / "mnt", scratch / "workload"
        self.least_memory = False
        self.redundant = False
        self.folder.mkdir()
        call("cc", "-O2", "-D_GNU_SOURCE", "-o", self.program, HERE / "workload.c")

    def format(self, chip: str, tenfold: bool = False) -> None:
        self.chip, self.sizes = chip, "nand10" if tenfold else SIZES[chip]
        self.image.unlink(missing_ok=True)
        call(self.chipfs, "emu", "create", self.image, "--chip", chip, *(["--block-count", 10240] if tenfold else []))
        options = {"--firmware": self.least_memory, "--redundant": self.redundant}
        call(self.chipfs, "mkfs", self.image, *(option for option, chosen in options.items() if chosen))

    def counts(self) -> Counts:
        """Straight from the image, which is quick enough to do between two writes."""
        with open(self.image, "rb", buffering=0) as image:
            image.seek(-COUNTERS_FROM_END, os.SEEK_END)
            counts = Counts(*struct.unpack("<6Q", image.read(48)))
        if counts.violations:
            raise Failure(f"{self.chip}: {counts.violations} datasheet violations")
        return counts

    def highest_erase_count(self) -> int:
        return int(max(json.loads(call(self.chipfs, "emu", "stats", self.image, "--json"))["erase_counts"]))

    def check(self) -> None:
        call(self.chipfs, "fsck", self.image, "-n")

    @contextmanager
    def served_by(self, daemon: list[object], unmount: list[object]) -> Iterator[Cost]:
        """Runs a filesystem's daemon in the foreground, so that its CPU time can be had."""
        started = time.monotonic()
        with tempfile.TemporaryFile("w+") as log:
            process = subprocess.Popen([str(word) for word in daemon], stdout=log, stderr=log)
            while not self.folder.is_mount():
                if process.poll() is not None:
                    log.seek(0)
                    raise Failure(f"cannot mount: {log.read().strip()}")
                time.sleep(0.001)
            cost = Cost(process.pid)
            try:
                yield cost
            finally:
                subprocess.run([str(word) for word in [*unmount, self.folder]], capture_output=True)
                _, process.returncode, usage = os.wait4(process.pid, 0)
        cost.cpu, cost.wall = usage.ru_utime + usage.ru_stime, time.monotonic() - started

    @contextmanager
    def mounted(self, options: str = "rw") -> Iterator[Cost]:
        before = self.counts()
        # Naming the default interval ends the commit after a short pause, which a busy machine would set off.
        options += ",cache=least" if self.least_memory else ""
        daemon: list[object] = [self.chipfs, "mount", "-f", "-o", f"commit=5,{options}", self.image, self.folder]
        with self.served_by(daemon, [self.chipfs, "umount"]) as cost:
            yield cost
        cost.chip = self.counts().since(before).seconds(self.chip)

    def work(self, workload: str, phase: str) -> int:
        """On whatever is mounted. Returns the number of operations."""
        return int(call(self.program, self.sizes, workload, phase, self.folder).split()[0])

    def phase(self, workload: str, phase: str) -> Cost:
        with self.mounted() as cost:
            cost.operations = self.work(workload, phase)
        return cost

    def measure(self, chip: str, workload: str, tenfold: bool = False) -> Cost:
        """A fresh format, and then each phase in a mount of its own."""
        self.format(chip, tenfold)
        self.phase(workload, "prepare")
        cost = self.phase(workload, "run")
        self.phase(workload, "verify")
        self.check()
        return cost


@contextmanager
def scratch_rig(chipfs: str) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as scratch:
        yield Rig(chipfs, Path(scratch))
