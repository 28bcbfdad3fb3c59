#!/usr/bin/env python3
"""Installs and removes the Linux packages.

Usage: linux.py archive DIST   the archive's script, in a scratch home
       linux.py system DIST    the .deb, and the script with --system, which Ardour 8 has to find

`system` changes the system, so run it as root in one that can be thrown away.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import (
    DOCUMENTS,
    NOTICES,
    archived_files,
    expect,
    expect_content,
    expect_it_measures,
    package,
    run,
    version_of,
    write,
)

ARDOUR = Path("/usr/lib/ardour8")
SYSTEM_FOLDERS = ["/usr/bin", "/usr/lib/clap", "/usr/lib/vst3", "/usr/local", "/usr/share"]


def unpack(archive, scratch):
    """Gives the archive's script, in a folder with a space in its name."""
    folder = scratch / "my downloads"
    folder.mkdir()
    run("tar", "-xzf", archive, "-C", folder, "--strip-components=1")
    return folder / "install.sh"


def environment_of(home):
    home.mkdir(exist_ok=True)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "VST3_"))}
    return {**kept, "HOME": str(home)}


def expect_installed(files, vst3, clap, prefix):
    """The plugins, the command line and the documents are in these folders, and are those of the archive."""
    for name, content in files.items():
        folder = {".vst3": vst3, ".clap": clap}.get(Path(name.partition("/")[0]).suffix)
        if folder:
            expect_content(folder / name, content)
    for name in ["bin/evenkeel", "share/bash-completion/completions/evenkeel"]:
        expect_content(prefix / name, files[name])
    for name in DOCUMENTS:
        expect_content(prefix / "share/doc/evenkeel" / name, files[name])
    expect(list(prefix.glob("share/man/man1/evenkeel-check.1*")), f"{prefix} has no man page for check")


def test_archive(dist, scratch):
    archive, home = package(dist, "*-linux-*.tar.gz"), scratch / "sound engineer"
    script, environment = unpack(archive, scratch), environment_of(home)
    own_files = [home / ".vst3/Another.vst3", home / "Documents/Evenkeel Reports/mix.html"]
    for path in own_files:
        write(path)
    before = set(home.rglob("*"))

    stale = home / ".vst3/Evenkeel.vst3/Contents/dropped.txt"
    write(stale, b"older")
    # The first run replaces a copy that was made by hand, and the second its own work.
    for _ in range(2):
        run(script, env=environment)
        expect(not stale.exists(), "a file of the older bundle is left")
        expect_installed(archived_files(archive), home / ".vst3", home / ".clap", home / ".local")
    expect_it_measures([home / ".local/bin/evenkeel"], version_of(archive), cwd=scratch)

    shutil.rmtree(script.parent)
    run(home / ".local/share/evenkeel/install.sh", "--uninstall", env=environment)
    expect(set(home.rglob("*")) == before, f"after uninstalling, these differ: {set(home.rglob('*')) ^ before}")
    for path in own_files:
        expect_content(path, b"the user's own")
    print("The archive installs, upgrades and uninstalls")


def plugins_in_ardour(scratch):
    """The VST3s that Ardour finds and can load, for a new user. It is told of no folder."""
    environment = environment_of(Path(tempfile.mkdtemp(dir=scratch)))
    # Without its window Ardour does not scan. It still searches its own folders, and takes what has a scan.
    for bundle in run("find", "/usr", "-name", "Evenkeel*.vst3").splitlines():
        run(ARDOUR / "ardour-vst3-scanner", "-q", bundle, env={**environment, "LD_LIBRARY_PATH": str(ARDOUR)})
    # A scan counts only if it is newer than the bundle by a whole second.
    for scan in Path(environment["HOME"]).glob(".cache/ardour8/vst/*.v3i"):
        os.utime(scan, (time.time() + 2,) * 2)
    script = Path(__file__).with_name("plugins.lua")
    # Ardour 8 often aborts while it makes or closes a new session, also with no plugin at all.
    for attempt in range(10):
        command = ["ardour8-lua", script, Path(environment["HOME"], f"session{attempt}")]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=False)
        if "FATAL: exception not rethrown" not in done.stderr:
            break
    return {line.removeprefix("loaded ") for line in done.stdout.splitlines() if line.startswith("loaded ")}


def expect_ardour_finds(folder, scratch):
    found = plugins_in_ardour(scratch)
    for name, bundle in [("Evenkeel", "Evenkeel.vst3"), ("Evenkeel 5.1", "EvenkeelSurround.vst3")]:
        is_found = any(plugin.startswith(f"{name} from {folder}/{bundle}/") for plugin in found)
        expect(is_found, f"Ardour has not found {name} in {folder}, only {found}")


def expect_nothing_left():
    folders = [folder for folder in SYSTEM_FOLDERS if Path(folder).exists()]
    left = run("find", *folders, "-iname", "*evenkeel*")
    expect(not left, f"these are on the system:\n{left}")


def test_system(dist, scratch):
    deb, archive = package(dist, "*-linux-*.deb"), package(dist, "*-linux-*.tar.gz")
    files, script, usr = archived_files(archive), unpack(archive, scratch), Path("/usr")
    expect_nothing_left()

    run("apt-get", "install", "--yes", deb)
    try:
        expect_installed(files, usr / "lib/vst3", usr / "lib/clap", usr)
        expect(files[NOTICES] in (usr / "share/doc/evenkeel/copyright").read_bytes(), "copyright lacks the notices")
        expect(not run("dpkg", "--verify", "evenkeel"), "the installed files do not have their listed checksums")
        depends, recommends = (run("dpkg-deb", "--field", deb, field) for field in ("Depends", "Recommends"))
        expect(
            "libc6 (>= " in depends and "ffmpeg" in recommends, f"it depends on {depends}, and recommends {recommends}"
        )
        run("dpkg", "--status", *recommends.replace(",", " ").split())
        expect_it_measures(["evenkeel"], version_of(deb), cwd=scratch)
        expect_ardour_finds("/usr/lib/vst3", scratch)
        # The script may not write over a file that dpkg owns.
        run(script, "--system", status=2)
    finally:
        run("apt-get", "purge", "--yes", "evenkeel")
    expect_nothing_left()
    print("The .deb installs, Ardour finds it, and a purge leaves nothing")

    run(script, "--system")
    try:
        expect_installed(files, usr / "local/lib/vst3", usr / "lib/clap", usr / "local")
        expect_ardour_finds("/usr/local/lib/vst3", scratch)
    finally:
        run(usr / "local/share/evenkeel/install.sh", "--system", "--uninstall")
    expect_nothing_left()
    print("So does the script with --system")


if __name__ == "__main__":
    tests = {"archive": test_archive, "system": test_system}
    expect(len(sys.argv) == 3 and sys.argv[1] in tests, __doc__)
    with tempfile.TemporaryDirectory() as scratch_folder:
        tests[sys.argv[1]](sys.argv[2], Path(scratch_folder))
