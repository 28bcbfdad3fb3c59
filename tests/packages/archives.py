#!/usr/bin/env python3
"""Checks one target's packages without installing them: the checksums, the notices, and what Windows has to supply.

Usage: archives.py DIST TRIPLE

It needs cargo, and for Windows objdump.
"""

import hashlib
import re
import sys
import tempfile
from pathlib import Path

from common import DOCUMENTS, NOTICES, archived_files, expect, package, run, write

PROJECT = Path(__file__).resolve().parents[2]
# The libraries that every Windows 10 has. Those called api-ms-win-crt-* belong to a C runtime, and are not allowed.
WINDOWS_LIBRARIES = re.compile(
    r"(api-ms-win-core-[\w-]+|advapi32|bcrypt|bcryptprimitives|combase|dwmapi|gdi32|imm32|kernel32|msvcrt|ntdll"
    r"|ole32|oleaut32|opengl32|rpcrt4|shcore|shell32|user32|userenv|uxtheme|ws2_32)\.dll"
)
# Words from the body of each licence, to tell its text from its name.
LICENCE_WORDS = {
    "Apache-2.0": "Grant of Patent License",
    "Bitstream-Vera": "BITSTREAM VERA LICENSE",
    "BSD-3-Clause": "Redistributions in binary form",
    "BSL-1.0": "machine-executable object code",
    "ISC": "Permission to use, copy, modify",
    "MIT": "Permission is hereby granted",
    "MPL-2.0": "Covered Software",
    "OFL-1.1": "Reserved Font Name",
    "Ubuntu-font-1.0": "Substantially Changed",
    "Unicode-3.0": "DATA FILES",
    "Zlib": "Altered source versions",
}
CREDITS = [
    "VST is a registered trademark of Steinberg Media Technologies GmbH.",
    "Copyright (c) 2025, Steinberg Media Technologies GmbH",
    "Copyright 2011 Canonical Ltd.",
    "Rust Project",
    "Allison Smith",
]


def check_checksums(dist, system):
    checksums = package(dist, f"*-{system}-*.sha256")
    packages = set(checksums.parent.glob(f"*-{system}-*")) - {checksums}
    lines = {f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in packages}
    expect(len(lines) == 2 and set(checksums.read_text().splitlines()) == lines, f"{checksums} should hold {lines}")


def built_in_crates(triple):
    """Each crate's name, version and licence, from cargo itself and so independently of cargo-about."""
    options = ["--locked", "--package=evenkeel", "--edges=normal,no-proc-macro", "--prefix=none", "--format={p} {l}"]
    tree = run("cargo", "tree", *options, "--target", triple, cwd=PROJECT)
    return {
        crate for crate in re.findall(r"^(\S+) v(\S+) (.*?)(?: \(\*\))?$", tree, re.MULTILINE) if crate[0] != "evenkeel"
    }


def check_notices(notices, triple):
    licensed = set()
    for licence, users, text in re.findall(
        r"^(\S+), for:\n((?:  \* [^\n]*\n)+)(.*?)(?=^\S+, for:|\Z)", notices, re.MULTILINE | re.DOTALL
    ):
        expect(LICENCE_WORDS[licence] in " ".join(text.split()), f"there is no text of {licence} for\n{users}")
        licensed |= set(re.findall(r"\* (\S+) ([^\s,]+)", users))
    expect("Copyright <year>" not in notices and "(c) <year>" not in notices, "a licence's holder is left blank")
    crates = built_in_crates(triple)
    expect(any(name == "nice-plug" for name, _, _ in crates), "cargo's list of crates was not understood")
    for name, version, licence in crates:
        expect((name, version) in licensed, f"{name} {version} has no licence text")
        expect(licence != "MPL-2.0" or f"{name} {version}: https://" in notices, f"{name} has no address for its source")

    sources = [line.split("\t") for line in (PROJECT / "lab/sources.tsv").read_text(encoding="utf-8").splitlines()]
    credits = CREDITS + [source[-1] for source in sources if source[0] == "training"]
    if triple.endswith("windows-gnu"):
        credits.append("by the mingw-w64 project")
    for credit in credits:
        expect(credit in notices, f"the notices lack: {credit}")
    print(f"The notices cover {len(crates)} crates")


def check_imports(files):
    binaries = {name: content for name, content in files.items() if name.endswith((".exe", ".vst3", ".clap"))}
    expect(len(binaries) == 4, f"the zip should hold three plugins and the command line, not {list(binaries)}")
    for name, content in binaries.items():
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch, "binary"), content)
            imports = re.findall(r"dll name: (\S+)", run("objdump", "-p", Path(scratch, "binary")).lower())
        expect("kernel32.dll" in imports, f"objdump has not listed the imports of {name}")
        foreign = [library for library in imports if not WINDOWS_LIBRARIES.fullmatch(library)]
        expect(not foreign, f"{name} needs {foreign}, which Windows may not have")


def main(dist, triple):
    system, ending = ("windows", ".zip") if "windows" in triple else ("linux", ".tar.gz")
    check_checksums(dist, system)
    files = archived_files(package(dist, f"*-{system}-*{ending}"))
    expect(files.keys() >= set(DOCUMENTS), f"the archive lacks {set(DOCUMENTS) - files.keys()}")
    check_notices(files[NOTICES].decode(), triple)
    if system == "windows":
        check_imports(files)
    print(f"The packages for {triple} are complete")


if __name__ == "__main__":
    expect(len(sys.argv) == 3, __doc__)
    main(*sys.argv[1:])
