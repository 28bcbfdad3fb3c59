"""What the tests of the packages share."""

import json
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

NOTICES = "THIRD-PARTY-NOTICES.txt"
DOCUMENTS = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", NOTICES, "docs/guide/install.md"]


def expect(holds, fault):
    if not holds:
        sys.exit(f"FAILED: {fault}")


def run(*command, status=0, **options):
    """Runs a command that has to end with this status, and gives what it has printed."""
    options = {"stdin": subprocess.DEVNULL, "timeout": 300, "errors": "replace", **options}
    result = subprocess.run([str(word) for word in command], capture_output=True, check=False, **options)
    expect(result.returncode == status, f"{command} gave {result.returncode}\n{result.stdout}{result.stderr}")
    return result.stdout


def package(dist, pattern):
    """The one package in the folder whose name matches."""
    found = list(Path(dist).resolve().glob(pattern))
    expect(len(found) == 1, f"{dist} has {len(found)} files called {pattern}")
    return found[0]


def version_of(package_path):
    return package_path.name.removeprefix("evenkeel-").partition("-linux-")[0].partition("-windows-")[0]


def archived_files(archive):
    """The content of each file in a zip or a tar, by its path below the archive's one folder."""
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive) as opened:
            files = {name: opened.read(name) for name in opened.namelist() if not name.endswith("/")}
    else:
        with tarfile.open(archive) as opened:
            files = {entry.name: opened.extractfile(entry).read() for entry in opened if entry.isfile()}
    return {name.partition("/")[2]: content for name, content in files.items()}


def expect_content(path, content):
    expect(path.is_file() and path.read_bytes() == content, f"{path} is missing, or is not the packed file")


def write(path, content=b"the user's own"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def expect_it_measures(command, version, **options):
    """The command line is this version, and measures a tone that it has written to the present folder."""
    expect(run(*command, "--version", **options).split() == ["evenkeel", version], f"{command} is not {version}")
    run(*command, "signal", "tone", "--level", "-20", "-o", "tone.wav", **options)
    loudness = json.loads(run(*command, "measure", "--json", "tone.wav", **options))["files"][0]["integrated_lufs"]
    expect(abs(loudness + 20) < 0.1, f"a stereo tone at -20 dBFS reads {loudness} LUFS")
