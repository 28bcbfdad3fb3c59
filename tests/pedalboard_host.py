"""Renders through the built VST3 in pedalboard. Arguments: the bundle, and the evenkeel binary."""

import json
import os
import pathlib
import subprocess
import sys
import tempfile
import time

import numpy
import pedalboard
from pedalboard.io import AudioFile

BUNDLE, BINARY = sys.argv[1:]
RATE = 48000
READINGS = ["integrated_lufs", "loudness_range_lu", "max_momentary_lufs", "max_short_term_lufs", "true_peak_dbtp"]


def programme(channels, seconds=12):
    swell = 0.02 + 0.015 * numpy.sin(numpy.arange(seconds * RATE) / RATE * 1.3)
    return (numpy.random.default_rng(1).standard_normal((channels, seconds * RATE)) * swell).astype(numpy.float32)


def measure(audio, folder):
    path = folder / "render.wav"
    with AudioFile(str(path), "w", RATE, len(audio), bit_depth=32) as file:
        file.write(audio)
    return json.loads(subprocess.check_output([BINARY, "measure", "--json", path]))["files"][0]


def render(audio, folder, **parameters):
    """The output, and the bounce reports that appear while the plugin is still loaded."""
    os.environ["EVENKEEL_REPORT_DIR"] = str(folder)
    plugin = pedalboard.load_plugin(BUNDLE, parameter_values=parameters)
    output = plugin(audio, RATE)
    for _ in range(100 if parameters.get("bounce_report") else 0):
        if list(folder.glob("*.json")):
            break
        time.sleep(0.1)
    return output, [json.loads(path.read_text())["files"][0] for path in folder.glob("*.json")]


def meter_mode_is_bit_exact(folder):
    for channels in 1, 2, 5, 6:
        audio = programme(channels, 2)
        output, reports = render(audio, folder)
        assert numpy.array_equal(output, audio) and not reports


def fixed_gain_lines_up_to_the_sample(folder):
    audio = programme(2)
    output, _ = render(audio, folder, mode="Fixed", gain_db=-6.0)
    assert numpy.allclose(output, audio * 10 ** (-6 / 20), rtol=1e-6, atol=0)


def the_limiter_holds_the_ceiling(folder):
    output, _ = render(programme(2), folder, mode="Fixed", gain_db=30.0)
    assert -1.1 < measure(output, folder)["true_peak_dbtp"] <= -1


def live_mode_reaches_the_target(folder):
    output, _ = render(programme(2, 40) / 4, folder, mode="Live")
    assert abs(measure(output, folder)["integrated_lufs"] + 23) < 2


def the_report_agrees_with_the_render(folder):
    for mode in "Meter", "Fixed", "Live":
        (folder / mode).mkdir()
        output, reports = render(programme(2), folder / mode, mode=mode, gain_db=22.0, bounce_report=True)
        assert len(reports) == 1 and len(list((folder / mode).glob("*.html"))) == 1, reports
        measured = measure(output, folder)
        for key in READINGS:
            assert abs(reports[0][key] - measured[key]) <= 0.05, (mode, key, reports[0][key], measured[key])


CHECKS = [
    meter_mode_is_bit_exact,
    fixed_gain_lines_up_to_the_sample,
    the_limiter_holds_the_ceiling,
    live_mode_reaches_the_target,
    the_report_agrees_with_the_render,
]
for check in CHECKS:
    with tempfile.TemporaryDirectory() as scratch:
        check(pathlib.Path(scratch))
    print("ok", check.__name__)
