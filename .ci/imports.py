#!/usr/bin/env python3
"""Fails on an import circle in any folder of src, and on an import that points down the layout."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]

# In each of these folders, a part imports only from the parts before it.
# docs/internals/architecture.md has the same order.
ORDER: dict[Module, list[str]] = {
    (): ["units", "layout", "dsp", "meter", "gain", "delivery", "files", "jobs", "cli", "plugin"],
    ("meter",): ["signal", "readings", "timeline", "analyses"],
    ("files",): ["formats", "read", "write", "tags"],
    ("plugin",): ["link", "audio", "worker", "editor", "host"],
}
THREADS: set[Module] = {("plugin", "audio"), ("plugin", "worker"), ("plugin", "editor")}

NOT_CODE = re.compile(r"""//[^\n]*|r#".*?"#|'(?:\\.|[^'\\])'|"(?:\\.|[^"\\])*\"""", re.S)
UNIT_TESTS = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*", re.S | re.M)
USE = re.compile(r"(\bpub(?:\([^)]*\))? )?\buse ([^;]+);")
PATH = re.compile(r"(?<![\w:])(?<!pub\(in )\w+(?:::\w+)+")


def leaves(tree: str) -> Iterator[tuple[Module, str]]:
    """Each path of a `use` tree, with the name that it is given."""
    stack: list[Module] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        written, _, alias = text.strip().partition(" as ")
        path = stack[-1] + tuple(part for part in written.split("::") if part not in ("", "self"))
        if mark == "{":
            stack.append(path)
        elif written:
            yield path, alias or path[-1]
        if mark == "}":
            stack.pop()


class Crate:
    """Which file uses which. A re-export is no use: a name counts for the file that defines it."""

    def __init__(self, files: dict[Module, str]) -> None:
        self.names: dict[Module, dict[str, Module]] = {module: {} for module in files}
        self.paths: dict[Module, list[Module]] = {module: [] for module in files}
        for module, text in files.items():
            code = UNIT_TESTS.sub("", NOT_CODE.sub("", text))
            rest = USE.sub("", code)
            for public, tree in USE.findall(code):
                for path, name in leaves(tree):
                    self.names[module][name] = path
                    if not public or re.search(rf"(?<!mod )\b{re.escape(name)}\b", rest):
                        self.paths[module].append(path)
            self.paths[module] += [tuple(path.split("::")) for path in PATH.findall(rest)]

    def home(self, start: Module, path: Module) -> Module:
        """The file that a path leads to. For another crate's path, that is where it starts."""
        for step in path:
            if step in ("crate", "super"):
                start = start[:-1] if step == "super" else ()
            elif start + (step,) in self.names:
                start += (step,)
            elif self.names[start].get(step, (step,))[0] != step:
                start = self.home(start, self.names[start][step])
            else:
                break
        return start

    def faults(self) -> list[str]:
        faults: set[str] = set()
        graphs: dict[Module, dict[str, set[str]]] = {}
        for user, paths in self.paths.items():
            for used in {self.home(user, path) for path in paths} - {user}:
                depth = next(at for at, (a, b) in enumerate(zip((*user, ""), (*used, ""))) if a != b)
                folder, own, other = user[:depth], (*user, "mod.rs")[depth], (*used, "mod.rs")[depth]
                graphs.setdefault(folder, {}).setdefault(own, set()).add(other)
                order = ORDER.get(folder, [])
                points_down = own in order and other in order[order.index(own) :]
                if points_down or {user[:2], used[:2]} <= THREADS and depth == 1:
                    faults.add(f"{'/'.join(user)} may not import {'/'.join(used)}")
        for folder, graph in graphs.items():
            try:
                graphlib.TopologicalSorter(graph).prepare()
            except graphlib.CycleError as circle:
                faults.add(f"a circle in {'/'.join(('src', *folder))}: {' imports '.join(reversed(circle.args[1]))}")
        return sorted(faults)


def check_the_check() -> None:
    """A circle through a re-export and a group, and an import down the layout, have to be found."""
    files: dict[Module, str] = {(): "", ("gain",): "mod a; mod b; pub use a::A;", ("meter",): ""}
    files |= {("gain", "a"): "use super::{b::{B, C}}; pub struct A;", ("gain", "b"): "// super::A"}
    assert Crate(files).faults() == []
    assert Crate(files | {("gain",): "fn f(_: a::A) {}", ("gain", "b"): "pub(in crate::gain) struct B;"}).faults() == []
    assert "a circle in src/gain" in Crate(files | {("gain", "b"): "fn f(_: crate::gain::A) {}"}).faults()[0]
    assert Crate(files | {("meter",): "use crate::gain::A;"}).faults() == ["meter may not import gain/a"]


def main() -> int:
    check_the_check()
    source = Path(__file__).parent.parent / "src"
    files: dict[Module, str] = {}
    for path in source.rglob("*.rs"):
        parts = path.relative_to(source).with_suffix("").parts
        if parts != ("main",):
            files[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = path.read_text(encoding="utf-8")
    faults = Crate(files).faults()
    print("\n".join(faults) or f"No import circles in {len(files)} files")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
