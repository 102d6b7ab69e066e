#!/usr/bin/env python3
"""Prints the most stack that each public call can take, and the chain of calls that takes it, deepest first.

    stack_bound.py BUILD_FOLDER

It reads the call graph that GCC's -fcallgraph-info=su leaves beside each object. The graph has no targets for a
call through a pointer, so those are found in the source. The caller's own functions, and the C library's, count
as nothing.
"""
import functools
import re
import sys
from pathlib import Path

Chain = tuple[int, tuple[str, ...]]

# Pointers that firmware leaves null, or that lead to the caller's functions.
NOT_OURS = re.compile(r"(config|nor|spi|codec|listener|key)->\w+\(|\.observe\(|->(forget_unused|stretch)\(|"
                      r"policy->(state_size|start|notify|rank_free_block|wants_refresh)\(|->pick_levelling\(")


class Graph:
    def __init__(self, folder: Path) -> None:
        self.frames: dict[str, int] = {}
        self.under_way: list[str] = []
        self.homes: dict[str, str] = {}
        self.calls: dict[str, set[tuple[str, str]]] = {}
        for path in (folder / "chipfs").rglob("*.ci"):
            if path.name.startswith("vfs."):  # a PC's table, whose members have the names of a driver's
                continue
            text = path.read_text()
            for name, home, size, kind in re.findall(r'title: "([^"]+)" label: "[^"]*?\\n([^:"]+):[^"]*\\n(\d+) bytes '
                                                     r'\((\S+)\)', text):
                if kind == "dynamic":
                    sys.exit(f"{name} has a frame of no fixed size")
                self.frames[name], self.homes[name] = int(size), home
            for caller, callee, place in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"(?: label: "(.+?)")?',
                                                    text):
                self.calls.setdefault(caller, set()).add((callee, place))
        self.sources = {home: Path(home).read_text() for home in set(self.homes.values())}

    def named(self, names: list[str], home: str) -> set[str]:
        """The functions that these names mean in that file."""
        return {title for name in names for title in (f"{home}:{name}", f"chipfs_internal_{name}")
                if title in self.frames}

    @functools.cache
    def handed_over(self, home: str) -> set[str]:
        """The functions that a file gives to others as arguments."""
        return self.named(re.findall(r"(?<=, )(\w+)[,)]", self.sources[home]), home) & {
            name for name in self.frames if self.homes[name] == home}

    @functools.cache
    def stored_in(self, member: str) -> set[str]:
        return {function for home, text in self.sources.items()
                for value in re.findall(rf"(?:\.|->){member} = ([^,;}}]+)", text)
                for function in self.named(re.findall(r"\w+", value), home)}

    def targets(self, place: str, origin: str) -> set[str]:
        """`origin` is the last file on the way here that hands functions over."""
        home, line, column = place.split(":")
        whole = Path(home).read_text().splitlines()[int(line) - 1]
        call = whole[int(column) - 1:].removeprefix("TRY(").removeprefix("outcome_of(")
        if choice := re.search(r"\? ([\w>-]+) : ([\w>-]+)\)\(", whole):
            return self.named(list(choice.groups()), home)
        if NOT_OURS.search(call) or home.endswith("library/volume/key.c"):
            return set()
        member = re.match(r"[^(]*(?:\(\w+\)[^(]*)?(?:\.|->)(\w+)\(", call)
        if not member or member[1] == "visit":
            found = self.handed_over(origin)
        elif member[1] == "take":
            found = self.named(["space_take_swap" if "swap" in call else "space_place_node"], home)
        elif member[1] == "program_buffer":
            found = self.named(["spi_nand_program_buffer"], home)
        else:
            found = self.stored_in(member[1])
        # Software ECC lies over a driver, which calls only itself.
        if "/backends/" in home:
            found = {name for name in found if "/ecc/" not in self.homes[name]}
        if not found:
            sys.exit(f"{place}: cannot tell what this calls: {call}")
        return found

    @functools.cache
    def written_in(self, place: str) -> str:
        """The function in whose text a call stands, though that may have been inlined."""
        if not place:
            return ""
        home, line, _ = place.split(":")
        before = "\n".join(Path(home).read_text().splitlines()[:int(line)])
        return str(["", *re.findall(r"^(?:__attribute__\S+ )?\w[\w *]*?(\w+)\(", before, re.MULTILINE)][-1])

    @functools.cache
    def deepest(self, name: str, origin: str = "", swapping: bool = False) -> Chain:
        if name not in self.frames:
            return 0, ()
        if name in self.under_way:
            sys.exit(f"there is no bound, since these call each other: {self.under_way[self.under_way.index(name):]}")
        self.under_way.append(name)
        origin = self.homes[name] if self.handed_over(self.homes[name]) else origin
        below: list[Chain] = [(0, ())]
        for callee, place in self.calls.get(name, ()):
            # The cache has pages to swap to only during the change that try_swapping makes.
            if self.written_in(place) == "write_to_swap" and not swapping:
                continue
            begins = self.written_in(place) == "try_swapping" and callee.endswith("change_try")
            targets = self.targets(place, origin) if callee == "__indirect_call" else {callee}
            below += [self.deepest(target, origin, swapping or begins) for target in targets]
        self.under_way.pop()
        size, chain = max(below)
        short = name.split(":")[-1].removeprefix("chipfs_internal_")
        return size + self.frames[name], (f"{short}={self.frames[name]}", *chain)


def main() -> None:
    graph = Graph(Path(sys.argv[1]))
    public = [name for name in graph.frames if re.match("chipfs_(?!internal)", name)]
    for size, chain in sorted((graph.deepest(name) for name in public), reverse=True):
        print(size, *chain)


main()
