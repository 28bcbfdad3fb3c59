#!/usr/bin/env python3
"""Does the product's main job under Wine: a VST3 render, the editor, and check, normalize and tag.

Usage: main_job.py HOST PLUGIN EVENKEEL     the built host.c, the VST3's library, and evenkeel.exe

Run it with .ci/debian13. If EVENKEEL_WINDOWS_FFMPEG names an ffmpeg.exe, formats that need it are tried too.
If EVENKEEL_SCREENSHOTS names a folder, pictures of the editor are left there.
"""

import contextlib
import json
import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy
import soundfile

HOST, PLUGIN, EVENKEEL = (Path(argument).resolve() for argument in sys.argv[1:])
RATE = 48000
SCREEN_WIDTH, SCREEN_HEIGHT = 1600, 1000
# Places in the editor at its first size.
COMPACT, TARGET_FIELD, LIVE, MONITOR_TAB, TONE, MARGIN = (1080, 22), (1045, 126), (1065, 90), (715, 301), (660, 350), (3, 3)
FULL_VIEW_WHEN_COMPACT = (600, 22)
# The colour of the editor's cards, as blue, green and red.
CARD = [36, 28, 23]
SPACE_BAR = "key 32"


def run(*command, status=0):
    done = subprocess.run(list(map(str, command)), capture_output=True, errors="replace", timeout=300, check=False)
    assert done.returncode == status, done
    return done.stdout + done.stderr * (status == 2)


def evenkeel(*arguments, status=0):
    return run("wine", EVENKEEL, *arguments, status=status)


def loudness_by_ffmpeg(path):
    """By the tree's own ffmpeg, which is for Linux."""
    command = ["ffmpeg", "-nostats", "-i", path, "-af", "ebur128", "-f", "null", "-"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return float(re.findall(r"I: +(\S+) LUFS", log)[-1])


def mix(seconds, level):
    swell = 1 + 0.5 * numpy.sin(3 * numpy.arange(seconds * RATE) / RATE)
    noise = numpy.random.default_rng(1).standard_normal((seconds * RATE, 2))
    return (noise * swell[:, None] * level).astype(numpy.float32)


def render(audio, *settings):
    """Renders to bounce.wav, and gives the output and the report."""
    audio.tofile("in.f32")
    assert "unloaded" in run("wine", HOST, "render", PLUGIN, "in.f32", "out.f32", "Bounce Report=On", *settings)
    output = numpy.fromfile("out.f32", numpy.float32).reshape(-1, 2)
    soundfile.write("bounce.wav", output, RATE, "FLOAT")
    [path] = Path("reports").glob("*.json")
    report = json.loads(path.read_text())["files"][0]
    shutil.rmtree("reports")
    return output, report


def a_render_reaches_the_target_and_its_report_agrees_with_check():
    audio = mix(30, 0.09)
    output, report = render(audio, "Mode=Meter")
    assert numpy.array_equal(output, audio) and report["verdict"] == "fail", report
    gain = -23 - loudness_by_ffmpeg("bounce.wav")
    for settings, tolerance in [(["Mode=Fixed", f"Gain={gain:.2f}"], 0.11), (["Mode=Live"], 1)]:
        output, report = render(audio, *settings)
        assert numpy.corrcoef(output[:, 0], audio[:, 0])[0, 1] > 0.9, "the render is not in time"
        assert abs(loudness_by_ffmpeg("bounce.wav") + 23) <= tolerance, report
        status = int(report["verdict"] != "pass")
        checked = json.loads(evenkeel("check", "bounce.wav", "--spec", "ebu-r128", "--json", status=status))["files"][0]
        for key in ["integrated_lufs", "loudness_range_lu", "true_peak_dbtp", "duration_s"]:
            assert abs(report[key] - checked[key]) <= 0.01, (key, report, checked)
        print(settings, report["integrated_lufs"], "LUFS,", report["verdict"])


def files_are_checked_normalized_and_tagged():
    os.makedirs("Köln 音/$RECYCLE.BIN")
    for name in ["Köln 音/a.wav", "Köln 音/b c.wav", "Köln 音/d.flac", "Köln 音/$RECYCLE.BIN/deleted.wav"]:
        soundfile.write(name, mix(8, 0.09), RATE, "PCM_24")
    for pattern, count in [("Köln 音", 3), ("Köln 音\\d.*", 1)]:
        assert len(json.loads(evenkeel("check", pattern, "--spec", "ebu-r128", "--json", status=1))["files"]) == count
    assert "no file matches" in evenkeel("measure", "Köln 音\\*.mp3", status=2)
    os.chdir("Köln 音")
    evenkeel("normalize", "a.wav", "-o", "a.wav", "--force", "--spec", "ebu-r128")
    evenkeel("normalize", "d.flac", "-o", "b c.wav", "--force", "--spec", "ebu-r128")
    assert len(json.loads(evenkeel("check", "*.wav", "--spec", "ebu-r128", "--json"))["files"]) == 2
    assert abs(loudness_by_ffmpeg("a.wav") + 23) <= 0.11
    os.link("d.flac", "link.flac")
    before = soundfile.read("d.flac")[0]
    evenkeel("tag", "a.wav", "d.flac")
    assert b"bext" in Path("a.wav").read_bytes() and b"REPLAYGAIN_TRACK_GAIN" in Path("link.flac").read_bytes()
    assert numpy.array_equal(soundfile.read("d.flac")[0], before)
    assert sorted(os.listdir()) == ["$RECYCLE.BIN", "a.wav", "b c.wav", "d.flac", "link.flac"], os.listdir()
    os.chdir("..")


def ffmpeg_is_asked_for_and_then_found():
    soundfile.write("mix.wav", mix(8, 0.09), RATE, "PCM_24")
    run("ffmpeg", "-y", "-i", "mix.wav", "mix.ac3")
    assert "winget install" in evenkeel("measure", "mix.ac3", status=2)
    if not os.environ.get("EVENKEEL_WINDOWS_FFMPEG"):
        return print("SKIPPED: the formats that need ffmpeg, since EVENKEEL_WINDOWS_FFMPEG is not set")
    usual_place = Path(os.environ["WINEPREFIX"], "drive_c/ffmpeg/bin")
    usual_place.mkdir(parents=True)
    shutil.copy(os.environ["EVENKEEL_WINDOWS_FFMPEG"], usual_place / "ffmpeg.exe")
    measured = json.loads(evenkeel("measure", "mix.ac3", "--json"))["files"][0]["integrated_lufs"]
    assert abs(measured - loudness_by_ffmpeg("mix.ac3")) <= 0.11
    for name in ["für 音.mp3", "out.m4a", "out.opus"]:
        evenkeel("normalize", "mix.ac3", "-o", name, "--spec", "ebu-r128")
        assert abs(loudness_by_ffmpeg(name) + 23) <= 0.2
    evenkeel("tag", "mix.ac3", "out.m4a", "für 音.mp3")
    shutil.rmtree(usual_place.parent)


class Editor:
    """The host with its editor open, and a user in front of it."""

    def __init__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.host, self.lines, self.log = subprocess.Popen(["wine", HOST, "editor", PLUGIN], **pipes), queue.Queue(), []
        threading.Thread(target=lambda: [self.lines.put(line.strip()) for line in self.host.stdout], daemon=True).start()

    def expect(self, start):
        while True:
            try:
                self.log.append(self.lines.get(timeout=60))
            except queue.Empty:
                sys.exit(f"the host has not printed {start}, but {self.log}")
            if self.log[-1].startswith(start):
                return self.log[-1]

    def tell(self, command, answer="done"):
        print(command, file=self.host.stdin, flush=True)
        line = self.expect(answer)
        if answer != "done":
            self.expect("done")
        return line

    def expect_drawn(self, width, height, name=None):
        """The cards reach to within a margin of the right edge, and over a good part of the window."""
        for _ in range(300):
            screen = numpy.fromfile("Xvfb_screen0", numpy.uint8)[-SCREEN_WIDTH * SCREEN_HEIGHT * 4 :]
            screen = screen.reshape(SCREEN_HEIGHT, SCREEN_WIDTH, 4)
            is_card = (screen[:height, :width, :3] == CARD).all(axis=2)
            if is_card.mean() > 0.4 and width - 12 <= is_card.any(axis=0).nonzero()[0].max() <= width - 6:
                if name and (folder := os.environ.get("EVENKEEL_SCREENSHOTS")):
                    run("ffmpeg", "-y", "-f", "xwd_pipe", "-i", "Xvfb_screen0", Path(folder, f"wine-{name}.png"))
                return
            time.sleep(0.1)
        sys.exit(f"the editor has not drawn itself at {width} by {height}: {self.log}")


def user(gesture):
    run("xdotool", *gesture.split())


def click(place):
    x, y = place
    user(f"mousemove {x - 2} {y} sleep 0.5 mousemove {x} {y} sleep 0.5 click 1 sleep 0.7")


def the_editor_resizes_shares_its_keys_and_outlives_a_failing_driver():
    editor = Editor()
    assert editor.expect("open") == "open 1120 700"
    editor.expect_drawn(1120, 700, "full")
    user("search --name ^host$ windowfocus sleep 0.5 key space")
    editor.expect(SPACE_BAR)
    click(MARGIN)
    user("key space")
    editor.expect(SPACE_BAR)
    click(TARGET_FIELD)
    user("key --delay 150 ctrl+a minus 1 9 BackSpace 6 space Return sleep 0.5")
    assert editor.tell("get Target", "value") == "value -16.0" and editor.log.count(SPACE_BAR) == 2, editor.log
    user("key space")
    editor.expect(SPACE_BAR)
    click(LIVE)
    editor.expect("restart")

    click(COMPACT)
    assert editor.expect("resized") == "resized 640 250"
    editor.expect_drawn(640, 250, "compact")
    click(FULL_VIEW_WHEN_COMPACT)
    assert editor.expect("resized") == "resized 1120 700"
    for width, height in [(1500, 900), (700, 300), (1120, 700)]:
        editor.tell(f"size {width} {height}")
        editor.expect_drawn(width, height)

    click(MONITOR_TAB)
    click(TONE)
    assert editor.tell("listen", "heard") == "heard sound"
    editor.tell("hide")
    time.sleep(1)
    assert editor.tell("listen", "heard") == "heard silence"
    editor.tell("show")

    for function, width in [("SwapBuffers", 1200), ("wglMakeCurrent", 1300)]:
        editor.tell(f"break {function}")
        editor.tell(f"size {width} 700")
        time.sleep(0.5)
        editor.tell(f"mend {function}")
        editor.expect_drawn(width, 700)
    editor.tell("break wglMakeCurrent")
    editor.tell("reopen", "refused")
    editor.tell("mend wglMakeCurrent")
    editor.tell("reopen", "open")
    editor.expect_drawn(1300, 700)
    editor.tell("quit")
    editor.expect("unloaded")
    editor.host.stdin.close()
    assert editor.host.wait(60) == 0 and not any("while drawing" in line for line in editor.log), editor.log


@contextlib.contextmanager
def desktop(folder):
    """A display whose pixels are in a file, and a Wine prefix unless WINEPREFIX names one."""
    screen = ["-screen", "0", f"{SCREEN_WIDTH}x{SCREEN_HEIGHT}x24", "-fbdir", folder, "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(["Xvfb", "-displayfd", "1", *screen], stdout=subprocess.PIPE, text=True) as server:
        os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", EVENKEEL_REPORT_DIR=f"Z:{folder}/reports")
        os.environ.update(WINEDEBUG="-all", WINEDLLOVERRIDES="winedbg.exe,mscoree,mshtml=d", LANG="C.UTF-8")
        os.environ.setdefault("WINEPREFIX", f"{folder}/wine")
        try:
            # A server that still runs from the installation has no display, and its programs would get none.
            for option in ["-k", "-w"]:
                subprocess.run(["wineserver", option], check=False, timeout=60)
            subprocess.run(["wineboot"], check=True, timeout=300)
            yield
        finally:
            subprocess.run(["wineserver", "-k"], check=False)
            server.terminate()


with tempfile.TemporaryDirectory() as scratch, desktop(scratch):
    os.chdir(scratch)
    for test in [
        a_render_reaches_the_target_and_its_report_agrees_with_check,
        files_are_checked_normalized_and_tagged,
        ffmpeg_is_asked_for_and_then_found,
        the_editor_resizes_shares_its_keys_and_outlives_a_failing_driver,
    ]:
        test()
        print("ok:", test.__name__.replace("_", " "), flush=True)
