import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from mock_room import wait_for

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The downbeat's amber and the beat's teal.
BAR, BEAT = 0xFFBE54, 0x3EE0C5
HOSTED = """
import ctypes, sys, dawdreamer
# On closing, the host asks X about the window that has just gone. A DAW ignores that error, and
# Xlib's default is to exit.
ignore = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0)
ctypes.CDLL("libX11.so.6").XSetErrorHandler(ignore)
engine = dawdreamer.RenderEngine(44100, 512)
plugin = engine.make_plugin_processor("tactus", sys.argv[1])
for _ in range(2):
    plugin.open_editor()
    print("closed", flush=True)
    sys.stdin.readline()
"""


@pytest.fixture
def screen(tmp_path):
    """Xvfb's own pixels. Asking X for a screenshot fails when a window closes meanwhile."""
    return tmp_path / "Xvfb_screen0"


@pytest.fixture
def display(screen):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    command += ["-fbdir", screen.parent]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as xvfb:
        environment = os.environ | {"DISPLAY": f":{xvfb.stdout.readline().strip()}"}
        environment["XDG_CONFIG_HOME"] = str(screen.parent)
        # The host's own window needs a window manager, which says when it has started.
        command = ["openbox", "--startup", "echo started"]
        manager = subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        try:
            manager.stdout.readline()
            yield environment
        finally:
            manager.kill()
            xvfb.terminate()


def wait_until(screen, colour, is_shown):
    for _ in range(300):
        pixels = np.frombuffer(screen.read_bytes()[-1280 * 800 * 4 :], "<u4") & 0xFFFFFF
        if (np.count_nonzero(pixels == colour) > 300) == is_shown:
            return
        time.sleep(0.2)
    pytest.fail(f"{colour:06X} was never {'shown' if is_shown else 'gone'}")


def press(display, key, seconds=0.2):
    keys = ["mousemove", "640", "400", "keydown", key, "sleep", str(seconds), "keyup", key]
    subprocess.run(["xdotool", *keys], env=display, check=True)


def test_the_standalone_opens_shows_the_bar_closes_and_reopens(program, display, screen):
    for _ in range(2):
        with subprocess.Popen(
            [program, "live", "--backend", "dummy", "--demo"], env=display
        ) as live:
            try:
                wait_until(screen, BAR, True)
            finally:
                live.terminate()
            assert live.wait(20) == 0
        wait_until(screen, BAR, False)


def test_the_view_opens_closes_and_reopens_in_a_vst3_host(vst3, display, screen):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOSTED, vst3], env=display, **pipes) as host:
        try:
            for _ in range(2):
                wait_until(screen, BEAT, True)
                # Not by a synthetic Alt+F4, which is sometimes lost.
                subprocess.run(["wmctrl", "-c", ":ACTIVE:"], env=display, check=True)
                wait_until(screen, BEAT, False)
                assert host.stdout.readline() == "closed\n"
                print(file=host.stdin, flush=True)
            assert host.wait(20) == 0
        finally:
            host.kill()


def test_with_no_arguments_it_opens_a_window_that_saves_its_settings(room, display, screen):
    room.add_card("default")
    room.environment["DISPLAY"] = display["DISPLAY"]
    path = room.folder / "tactus/settings.json"
    path.parent.mkdir()
    path.write_text("{ half a file")
    with room.run(""):
        wait_until(screen, BAR, True)
    assert "is damaged" in room.said()
    assert path.with_suffix(".damaged-1.json").read_text() == "{ half a file"

    settings = json.loads((FIXTURES / "settings-version-1.json").read_text())
    settings["devices"] = {}
    path.write_text(json.dumps(settings))

    def saved_song():
        return json.loads(json.loads(path.read_text())["state"]["fields"]["setlist"])["current"]

    with room.run("live --backend system --channel 3"):
        wait_until(screen, BEAT, True)
        press(display, "p")
        wait_for(lambda: saved_song() == 1)
    assert json.loads(path.read_text())["state"]["params"] == settings["state"]["params"]


def test_a_key_that_is_held_acts_once(room, display, screen):
    room.add_card("default")
    room.environment["DISPLAY"] = display["DISPLAY"]
    path = room.folder / "tactus/settings.json"
    path.parent.mkdir()
    settings = json.loads((FIXTURES / "settings-version-1.json").read_text())
    settings["state"]["fields"]["setlist"] = json.dumps({"songs": [{}] * 50, "current": 1})
    path.write_text(json.dumps(settings | {"devices": {}}))
    with room.run("live --backend system"):
        wait_until(screen, BEAT, True)
        press(display, "n", seconds=2)
    assert json.loads(json.loads(path.read_text())["state"]["fields"]["setlist"])["current"] == 2
