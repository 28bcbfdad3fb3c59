"""Exports through the VST3s in the installed Ardour, with no display, and holds each report against the exported file.

Arguments: the folder of the bundles, and the evenkeel binary.
"""

import json
import os
import pathlib
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import time

import numpy
import soundfile

BUNDLES, BINARY = (pathlib.Path(argument).resolve() for argument in sys.argv[1:])
RATE, SECONDS = 48000, 16
# That of a new session in Ardour.
FRAME_RATE = 30
WHOLE = f"export:0-{SECONDS * RATE}"
# The second opens in silence.
RANGES = ["export:100001-300000", "export:400001-700000"]
EXPORT_PRESET = "0e7e4cee-1000-4000-8000-000000000000"
VERSION = next(pathlib.Path("/usr/lib").glob("ardour[0-9]*")).name.removeprefix("ardour")
FORMATS = pathlib.Path(f"/usr/share/ardour{VERSION}/export")


def programme(channels):
    """Noise that swells, at another level in each channel so that their order matters, with two clicks."""
    swell = 1 + 0.6 * numpy.sin(numpy.arange(SECONDS * RATE) / RATE)
    levels = 0.01 + 0.03 * numpy.arange(channels)[:, None] / channels
    audio = numpy.random.default_rng(channels).standard_normal((channels, SECONDS * RATE)) * swell * levels
    audio[0, round(3.21 * RATE)], audio[-1, round(12.34 * RATE)] = 0.6, 0.7
    audio[:, 8 * RATE : 9 * RATE] = 0
    return audio.astype(numpy.float32)


def set_up(home):
    """Installs the bundles, an export preset for 32-bit float, and plugin presets for Live mode and for a spec."""
    presets, exports = home / ".vst3/presets/Evenkeel/Evenkeel", home / f".config/ardour{VERSION}/export"
    presets.mkdir(parents=True), exports.mkdir(parents=True)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    # Ardour 7.3's AVX-512 routines corrupt its heap, with no plugin at all, so its SIMD is switched off.
    environment.update(HOME=str(home), ARDOUR_FPU_FLAGS="0")
    environment.update(EXPORT_PRESET=EXPORT_PRESET, EVENKEEL_REPORT_DIR=str(home / "reports"))
    for bundle in BUNDLES.glob("*.vst3"):
        scanner = [f"/usr/lib/ardour{VERSION}/ardour-vst3-scanner", "-q", shutil.copytree(bundle, home / ".vst3" / bundle.name)]
        subprocess.run(scanner, env={**environment, "LD_LIBRARY_PATH": f"/usr/lib/ardour{VERSION}"}, check=True)
    # A scan counts only if it is newer than the bundle by a whole second.
    for scan in home.glob(f".cache/ardour{VERSION}/vst/*.v3i"):
        os.utime(scan, (time.time() + 2,) * 2)

    floats = (FORMATS / "BWAV 32float Export.format").read_text()
    preset = re.sub('(<ExportPreset id=")[^"]*', rf"\g<1>{EXPORT_PRESET}", (FORMATS / "wav.preset").read_text())
    preset = re.sub('(<ExportFormat id=")[^"]*', r"\g<1>" + re.search(' id="([^"]*)', floats)[1], preset)
    (exports / "float.preset").write_text(preset)

    short_form = {"settings": json.dumps({"spec": "ebu-r128-s1"})}
    for name, params, fields in [("live", {"mode": {"string": "live"}}, {}), ("short-form", {}, short_form)]:
        state = json.dumps({"params": params, "fields": fields}).encode()
        head = struct.pack("<4si32sq", b"VST3", 1, b"EvenkeelLoudness".hex().upper().encode(), 48 + len(state))
        tail = struct.pack("<4si4sqq", b"List", 1, b"Comp", 48, len(state))
        (presets / f"{name}.vstpreset").write_bytes(head + state + tail)
    return environment


def measure(path, *options):
    return json.loads(subprocess.check_output([BINARY, "measure", "--json", *options, path]))["files"][0]


def run_ardour(home, plugin, mix, steps):
    script = pathlib.Path(__file__).with_name("export.lua")
    command = [f"ardour{VERSION}-lua", script, home, plugin, *map(str, mix.shape), "set:Bounce Report=1", *steps]
    for _ in range(3):
        shutil.rmtree(home)
        home.mkdir()
        soundfile.write(home / "mix.wav", mix.T, RATE, "FLOAT")
        run = subprocess.run(command, env=set_up(home), capture_output=True, text=True, timeout=180)
        # Ardour 8 can abort so while it closes a session, also with no plugin at all.
        if "FATAL: exception not rethrown" not in run.stderr:
            break
        print("Ardour has aborted while it cancelled a thread, and is run again", flush=True)
    return run


def conform_a_spot():
    """26 s at one level with a sting of 4 s, exported, conformed, and exported again."""
    time = numpy.arange(30 * RATE) / RATE
    levels = numpy.where((time > 13) & (time < 17), 0.09, 0.03 * (1 + 0.5 * numpy.sin(20 * time)))
    mix = (numpy.random.default_rng(1).standard_normal((2, len(time))) * levels).astype(numpy.float32)
    with tempfile.TemporaryDirectory() as scratch:
        home = pathlib.Path(scratch)
        steps = ["preset:short-form", f"export:0-{len(time)}-before", "set:Conform=1", f"export:0-{len(time)}-after"]
        run = run_ardour(home, "Evenkeel", mix, steps)
        reports = sorted(home.glob("reports/*.json"), key=lambda path: path.stat().st_mtime_ns)
        verdicts = [json.loads(path.read_text())["files"][0]["verdict"] for path in reports]
        assert run.returncode == 0 and verdicts == ["fail", "pass"], (verdicts, run)
        check = lambda name: subprocess.run([BINARY, "check", "--spec", "ebu-r128-s1", home / name], capture_output=True)
        assert check("before.wav").returncode == 1 and check("after.wav").returncode == 0, check("after.wav")
        own = [BINARY, "normalize", home / "mix.wav", "--spec", "ebu-r128-s1", "-o", home / "own.wav"]
        subprocess.run(own, check=True, capture_output=True)
        exported, normalized = (soundfile.read(home / name)[0].T for name in ("after.wav", "own.wav"))
        # Ardour fades the ends of a region.
        difference = numpy.abs(exported - normalized)[:, 100:-100].max()
        print("Conform: the export and normalize differ by", difference, flush=True)
        assert difference < 5e-4


def export(plugin, channels, steps):
    """The measurement of the mix, and of each exported file with its report."""
    with tempfile.TemporaryDirectory() as scratch:
        home = pathlib.Path(scratch)
        run = run_ardour(home, plugin, programme(channels), steps)
        files = sorted(home.glob("[0-9]*.wav"), key=lambda path: int(path.stem))
        reports = [json.loads(path.read_text())["files"][0] for path in home.glob("reports/*.json")]
        expected = sum(step.startswith("export:") for step in steps)
        assert run.returncode == 0 and len(files) == len(reports) == expected, (len(reports), run)
        reports.sort(key=lambda report: report["start_s"])
        for path in files:
            # The noise is white, so a file that is late by one frame does not correlate.
            exported = soundfile.read(path)[0][:, 0]
            source = programme(channels)[0, int(path.stem) :][: len(exported)]
            assert numpy.corrcoef(exported, source)[0, 1] > 0.5, f"{steps}: the export is not in time"
        exports = [(int(path.stem), measure(path), report) for path, report in zip(files, reports)]
        return measure(home / "mix.wav", "--layout", ",".join(exports[0][1]["speakers"])), exports


def seconds_of(timecode):
    hours, minutes, seconds, frames = map(int, timecode.split(":"))
    return 3600 * hours + 60 * minutes + seconds + frames / FRAME_RATE


def nearer_to(target, mix):
    return target, abs(target - mix) / 2


# The plugin, the channels, the steps, and the loudness and tolerance that show that the mode was reached.
CASES = [
    ("Evenkeel", 2, [WHOLE], lambda mix: (mix, 0.01)),
    ("Evenkeel", 2, ["set:Mode=1", "set:Gain=-4.5", WHOLE], lambda mix: (mix - 4.5, 0.01)),
    ("Evenkeel", 2, ["set:Target=-35", "preset:live", WHOLE], lambda mix: nearer_to(-35, mix)),
    ("Evenkeel", 2, ["set:Mode=2", "set:Look-ahead=1.5", *RANGES], None),
    # The second click comes just after the end.
    ("Evenkeel", 2, ["follow:0.5", "export:0-585000"], None),
    ("Evenkeel", 2, ["set:Mode=1", "follow:3", RANGES[0]], None),
    # Ardour 8 rolls on past the end, and over that click, by the latency of the track, of the plugin, or of both.
    ("Evenkeel", 2, ["precede:1", "export:0-560000"], None),
    ("Evenkeel", 2, ["set:Mode=2", "export:0-560000"], None),
    ("Evenkeel", 2, ["precede:1", "set:Mode=2", "set:Look-ahead=2", "export:48000-560000"], None),
    ("Evenkeel", 2, ["monitor:", "set:Mode=2", "export:0-560000"], None),
    ("Evenkeel", 2, ["lead:0.5", "export:0-560000", "export:100001-560000"], None),
    ("Evenkeel", 2, ["monitor:", "precede:0.5", "set:Mode=1", "export:100001-560000"], None),
    ("Evenkeel 5.1", 6, ["set:Mode=1", "set:Gain=-2", WHOLE], lambda mix: (mix - 2, 0.01)),
    # The mix is its own dialogue stem, so all but its second of silence is dialogue.
    ("Evenkeel", 2, ["side:", "set:Dialogue Side-chain=1", "set:Mode=2", WHOLE], None),
    ("Evenkeel 5.1", 6, ["side:", "set:Dialogue Side-chain=1", WHOLE], lambda mix: (mix, 0.01)),
    # The monitor would take it to -11.
    ("Evenkeel", 2, ["set:Monitor=1", "set:Play As=3", "set:DRC=1", WHOLE], lambda mix: (mix, 0.01)),
    ("Evenkeel 5.1", 6, ["set:Mode=1", "set:Target=-35", "set:Multiband=1", WHOLE], lambda mix: nearer_to((mix - 35) / 2, mix)),
    ("Evenkeel 7.1", 8, [WHOLE], lambda mix: (mix, 0.01)),
    ("Evenkeel 7.1.4", 12, ["set:Target=-30", "set:Mode=2", WHOLE], lambda mix: nearer_to(-30, mix)),
]
TOLERANCES = {"integrated_lufs": 0.05, "true_peak_dbtp": 0.05, "duration_s": 0.1, "true_peak_at_s": 0.005}

conform_a_spot()
for plugin, channels, steps, loudness in CASES:
    mix, exports = export(plugin, channels, steps)
    for start, file, report in exports:
        errors = {key: report[key] - file[key] for key in TOLERANCES}
        print(plugin, " ".join(steps), {key: round(error, 4) for key, error in errors.items()}, report["verdict"], flush=True)
        assert all(abs(errors[key]) <= TOLERANCES[key] for key in TOLERANCES), (file, report)
        assert report["speakers"] == file["speakers"] and abs(report["start_s"] - start / RATE) <= 0.005, (file, report)
        assert "master" in report["path"].lower(), report["path"]
        # What follows the plugin can hide where the file ends. Ardour 8 also hides it behind a track's latency, and
        # leaves a few buffers of doubt, which is enough to move the readings of the short ranges.
        hides_the_end = ("follow:", "monitor:") + (("precede:", *RANGES) if VERSION != "7" else ())
        if not any(step.startswith(hides_the_end) for step in steps):
            assert report["verdict"] != "incomplete" and not report["warnings"], report
        for bounds in re.findall(r"lies between (\S+) and (\S+),", " ".join(report["warnings"])):
            earliest, latest = map(seconds_of, bounds)
            assert earliest <= start / RATE + file["duration_s"] < latest + 1 / FRAME_RATE, (file, report)
        if "side:" in steps:
            edges = [passage[end] for passage in report["dialogue_passages"] for end in ("start_s", "end_s")]
            assert abs(report["dialogue_percent"] - 100 * 15 / 16) < 1.5 and edges[0] == 0, report
            assert len(edges) == 2 or numpy.allclose(edges[1:3], [8, 9], atol=0.11), edges
        if loudness:
            wanted, tolerance = loudness(mix["integrated_lufs"])
            assert abs(file["integrated_lufs"] - wanted) <= tolerance, (file["integrated_lufs"], wanted)
print(f"{len(CASES) + 1} passed, 0 failed")
