#!/usr/bin/env python3
"""Runs the Windows installer and its uninstaller under Wine, in the prefix that WINEPREFIX names.

Usage: windows.py install DIST   installs over older copies, checks the result, and leaves it installed
       windows.py uninstall      uninstalls that, and checks that only the user's own files are left
"""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import (
    archived_files,
    expect,
    expect_content,
    expect_it_measures,
    package,
    run,
    version_of,
    write,
)

expect(os.environ.get("WINEPREFIX"), "set WINEPREFIX to a folder that this test may change")
PREFIX = Path(os.environ["WINEPREFIX"])
DRIVE = PREFIX / "drive_c"
COMMON, PROGRAM = DRIVE / "Program Files/Common Files", DRIVE / "Program Files/Evenkeel"
PROGRAM_IN_WINDOWS = r"C:\Program Files\Evenkeel"
PATH_ENTRY = PROGRAM_IN_WINDOWS + r"\bin"
# Where `install` keeps the prefix's own PATH for `uninstall`.
ORIGINAL_PATH = PREFIX / "original-path.txt"

ENVIRONMENT_KEY = r"HKLM\System\CurrentControlSet\Control\Session Manager\Environment"
UNINSTALL_KEY = r"HKLM\Software\Microsoft\Windows\CurrentVersion\Uninstall\Evenkeel"
# Several times as long as an NSIS string, with variables, other alphabets, and folders whose names resemble ours.
OTHER_FOLDERS = [rf"%SystemDrive%\Tonstudio Köln\音 {number}" for number in range(100)]
OTHER_FOLDERS += [PATH_ENTRY + "2", PROGRAM_IN_WINDOWS]
FILES_IN_USE = 32


def wine(*command, **options):
    return run("wine", *command, **options)


def system_path():
    """The PATH in the registry, unexpanded. It has to be a REG_EXPAND_SZ, which an export writes as hex(2)."""
    wine("reg", "export", ENVIRONMENT_KEY, r"C:\environment.reg", "/y")
    exported = (DRIVE / "environment.reg").read_text(encoding="utf-16").replace("\\\n  ", "")
    value = re.search(r'^"path"=hex\(2\):(.*)$', exported, re.MULTILINE | re.IGNORECASE)
    expect(value, "the PATH is missing, or is no longer a REG_EXPAND_SZ")
    return bytes.fromhex(value[1].replace(",", "")).decode("utf-16-le").removesuffix("\0")


def set_system_path(path):
    value = (path + "\0").encode("utf-16-le").hex(",")
    key = ENVIRONMENT_KEY.replace("HKLM", "HKEY_LOCAL_MACHINE")
    text = f'Windows Registry Editor Version 5.00\n\n[{key}]\n"PATH"=hex(2):{value}\n'
    (DRIVE / "environment.reg").write_text(text, encoding="utf-16", newline="\r\n")
    wine("reg", "import", r"C:\environment.reg")
    expect(system_path() == path, "the test could not set the PATH")


def user_folder():
    return DRIVE / "users" / wine("cmd", "/c", "echo", "%USERNAME%").strip()


def users_files():
    """Files that neither the installer nor the uninstaller may touch."""
    # Wine's Documents can be a link to the real one, so these go where Evenkeel puts them when it has no Documents.
    own = [user_folder() / "Evenkeel Reports/mix.html", user_folder() / "Evenkeel Specs/client.toml"]
    return [*own, COMMON / "VST3/Another.vst3", COMMON / "CLAP/Another.clap", PROGRAM / "bin/notes.txt"]


def installed_path(name):
    """Where the installer has to put the file that has this name in the zip."""
    folders = {".vst3": COMMON / "VST3", ".clap": COMMON / "CLAP"}
    return folders.get(Path(name.partition("/")[0]).suffix, PROGRAM) / name


def evenkeels_files():
    """Everything of ours in the folders where programs and plugins go."""
    roots = [DRIVE / "Program Files", DRIVE / "Program Files (x86)", user_folder() / "AppData/Local/Programs"]
    return {path for root in roots for path in root.rglob("*") if "evenkeel" in str(path.relative_to(root)).lower()}


@contextlib.contextmanager
def in_use(plugin):
    """Has Windows map the file as code, as it does for a DAW that loads it. For that it is briefly a program."""
    content = plugin.read_bytes()
    plugin.write_bytes((DRIVE / "windows/system32/cmd.exe").read_bytes())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["wine", plugin], **pipes) as holder:
        expect(holder.stdout.read(1), f"the test could not run {plugin}")
        yield
        holder.communicate(b"exit\r\n", timeout=60)
    plugin.write_bytes(content)


def expect_refusal_while_in_use(*command):
    before = evenkeels_files(), system_path()
    with in_use(COMMON / "VST3/Evenkeel.vst3/Contents/x86_64-win/Evenkeel.vst3"):
        status = subprocess.run(command, timeout=120, check=False).returncode
    expect(status == FILES_IN_USE, f"with a plugin in use, {command} gave {status}")
    expect((evenkeels_files(), system_path()) == before, f"with a plugin in use, {command} changed something")


def put_older_copies():
    """A bundle with a file that we no longer ship, a bare library, and a copy in the user's own folder."""
    bundle = COMMON / "VST3/Evenkeel.vst3/Contents"
    older = [bundle / "x86_64-win/Evenkeel.vst3", bundle / "Resources/dropped.txt"]
    older += [COMMON / "VST3/EvenkeelSurround.vst3", COMMON / "CLAP/Evenkeel.clap"]
    older.append(user_folder() / "AppData/Local/Programs/Common/CLAP/Evenkeel.clap")
    for path in older:
        write(path, b"older")


def expect_installed(files, version, wanted_path):
    for name, content in files.items():
        expect_content(installed_path(name), content)
    expected = {*map(installed_path, files), PROGRAM / "uninstall.exe", *users_files()}
    strays = {path for path in evenkeels_files() if path.is_file()} - expected
    expect(not strays, f"the installer has left {strays}")
    expect(system_path() == wanted_path, f"the PATH is now {system_path()}")
    entry = wine("reg", "query", UNINSTALL_KEY)
    for value in [f"DisplayVersion REG_SZ {version}", rf'UninstallString REG_SZ "{PROGRAM_IN_WINDOWS}\uninstall.exe"']:
        expect(value in " ".join(entry.split()), f"the list of programs lacks {value}:\n{entry}")


def install(dist):
    installer, files = package(dist, "*-windows-*-setup.exe"), archived_files(package(dist, "*-windows-*.zip"))
    version = version_of(installer)
    wine("wineboot")
    expect(not evenkeels_files(), f"{PREFIX} already has Evenkeel in it")
    original_path = system_path()
    long_path = ";".join([original_path, *OTHER_FOLDERS])
    ORIGINAL_PATH.write_text(original_path, encoding="utf-8")
    set_system_path(long_path)
    put_older_copies()
    for path in users_files():
        write(path)

    expect_refusal_while_in_use("wine", installer, "/S")
    wine(installer, "/S")
    expect_installed(files, version, f"{long_path};{PATH_ENTRY}")

    # Now it is an earlier installer's work that is upgraded.
    write(PROGRAM / "docs/dropped.md", b"older")
    write(PROGRAM / "bin/evenkeel.exe", b"older")
    wine("reg", "add", UNINSTALL_KEY, "/v", "DisplayVersion", "/d", "0.0.1", "/f")
    wine(installer, "/S")
    expect_installed(files, version, f"{long_path};{PATH_ENTRY}")

    # Wine gives programs only the start of a long PATH, so the command line is looked up on a short one.
    set_system_path(f"{original_path};")
    wine(installer, "/S")
    expect_installed(files, version, f"{original_path};{PATH_ENTRY};")
    with tempfile.TemporaryDirectory() as scratch:
        expect_it_measures(["wine", "cmd", "/c", "evenkeel"], version, cwd=scratch)
    print(f"Evenkeel {version} is installed in {PREFIX}")


def uninstall():
    original_path = ORIGINAL_PATH.read_text(encoding="utf-8")
    # Other programs have since added their folders after ours.
    set_system_path(system_path() + ";".join(OTHER_FOLDERS))
    # With _?= the uninstaller runs where it is, and so its status can be had. NSIS takes no quotes around that path.
    expect_refusal_while_in_use("wine", PROGRAM / "uninstall.exe", "/S", *f"_?={PROGRAM_IN_WINDOWS}".split())

    # Without it, as Windows runs it, the uninstaller leaves the work to a copy. The last thing to go is its key.
    wine(PROGRAM / "uninstall.exe", "/S")
    deadline = time.monotonic() + 60
    while "\\Evenkeel" in wine("reg", "query", UNINSTALL_KEY.removesuffix("\\Evenkeel")):
        expect(time.monotonic() < deadline, "Evenkeel is still in the list of programs")
        time.sleep(0.5)

    left = evenkeels_files() - {PROGRAM, PROGRAM / "bin", *users_files()}
    expect(not left, f"the uninstaller has left {left}")
    expect(system_path() == ";".join([original_path, *OTHER_FOLDERS]), f"the PATH is now {system_path()}")
    for path in users_files():
        expect_content(path, b"the user's own")
        path.unlink()
    (PROGRAM / "bin").rmdir()
    PROGRAM.rmdir()
    set_system_path(original_path)
    print("Evenkeel is uninstalled, and only the user's files were left")


if __name__ == "__main__":
    os.environ.setdefault("WINEDEBUG", "-all")
    match sys.argv[1:]:
        case ["install", folder]:
            install(folder)
        case ["uninstall"]:
            uninstall()
        case _:
            sys.exit(__doc__)
