"""Renders through the built VST3 in DawDreamer, a JUCE host, with no display. Arguments: the bundle, and the evenkeel binary."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dawdreamer
import numpy
import soundfile

BUNDLE, BINARY = (str(Path(argument).resolve()) for argument in sys.argv[1:])
RATE, BLOCK, SECONDS = 48000, 512, 16
READINGS = ["integrated_lufs", "loudness_range_lu", "max_momentary_lufs", "max_short_term_lufs", "true_peak_dbtp"]
# Parameters go from 0 to 1 here. Gain spans -30 to 30 dB.
MODES = {"Meter": 0.0, "Fixed": 0.5, "Live": 1.0}
GAIN_OF_MINUS_6_DB = 0.4


def programme():
    """It outlasts the render, so the block that DawDreamer sends after its transport stops has sound in it."""
    frames = (SECONDS + 5) * RATE
    swell = 0.04 + 0.03 * numpy.sin(numpy.arange(frames) / RATE * 1.3)
    return (numpy.random.default_rng(1).standard_normal((2, frames)) * swell).astype(numpy.float32)


def load(engine, settings):
    plugin = engine.make_plugin_processor("evenkeel", BUNDLE)
    indices = {parameter["name"]: parameter["index"] for parameter in plugin.get_parameters_description()}
    for name, value in settings.items():
        plugin.set_parameter(indices[name], value)
    return plugin


def render(engine, plugin):
    engine.load_graph([(engine.make_playback_processor("mix", programme()), []), (plugin, ["mix"])])
    engine.render(SECONDS)
    return engine.get_audio()


def a_saved_state_loads_without_a_display(folder):
    engine = dawdreamer.RenderEngine(RATE, BLOCK)
    saved = load(engine, {"Mode": MODES["Fixed"], "Gain": GAIN_OF_MINUS_6_DB})
    expected = render(engine, saved)
    assert abs(20 * numpy.log10(expected.std() / programme()[:, : SECONDS * RATE].std()) + 6) < 0.01
    saved.save_state(str(folder / "state"))
    engine = dawdreamer.RenderEngine(RATE, BLOCK)
    loaded = load(engine, {})
    loaded.load_state(str(folder / "state"))
    assert numpy.array_equal(render(engine, loaded), expected)


def the_report_agrees_with_the_render_and_has_no_warning(folder):
    for mode, value in MODES.items():
        os.environ["EVENKEEL_REPORT_DIR"] = str(folder / mode)
        engine = dawdreamer.RenderEngine(RATE, BLOCK)
        plugin = load(engine, {"Mode": value, "Gain": GAIN_OF_MINUS_6_DB, "Bounce Report": 1.0})
        output, latency = render(engine, plugin), plugin.get_latency_samples()
        # DawDreamer does not make up for latency, so its render opens with that much silence.
        assert not output[:, :latency].any() and output[:, latency : latency + BLOCK].any(), (mode, latency)
        soundfile.write(folder / "render.wav", output[:, latency:].T, RATE, "FLOAT")
        deadline = time.monotonic() + 10
        while not list((folder / mode).glob("*.json")) and time.monotonic() < deadline:
            time.sleep(0.1)
        [report] = [json.loads(path.read_text())["files"][0] for path in (folder / mode).glob("*.json")]
        file = json.loads(subprocess.check_output([BINARY, "measure", "--json", folder / "render.wav"]))["files"][0]
        assert not report["warnings"], (mode, report)
        for key in READINGS:
            assert abs(report[key] - file[key]) <= 0.05, (mode, key, report, file)


# With no name at all, JUCE would try display 0, which may be there.
os.environ["DISPLAY"] = ":9999"
for check in [a_saved_state_loads_without_a_display, the_report_agrees_with_the_render_and_has_no_warning]:
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
    print("ok", check.__name__)
