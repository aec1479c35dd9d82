import json
import signal
import subprocess
import sys
import time
from pathlib import Path

from desktop import BAR, BEAT
from mock_room import wait_for

FIXTURES = Path(__file__).parents[1] / "fixtures"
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


def test_the_standalone_opens_shows_the_bar_closes_and_reopens(program, desktop):
    for _ in range(2):
        with subprocess.Popen(
            [program, "live", "--backend", "dummy", "--demo"], env=desktop.environment
        ) as live:
            try:
                desktop.wait_until(BAR, True)
            finally:
                live.terminate()
            assert live.wait(20) == 0
        desktop.wait_until(BAR, False)


def test_the_view_opens_closes_and_reopens_in_a_vst3_host(vst3, desktop):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", HOSTED, vst3], env=desktop.environment, **pipes
    ) as host:
        try:
            for _ in range(2):
                desktop.wait_until(BEAT, True)
                desktop.close_window()
                desktop.wait_until(BEAT, False)
                assert host.stdout.readline() == "closed\n"
                print(file=host.stdin, flush=True)
            assert host.wait(20) == 0
        finally:
            host.kill()


def test_with_no_arguments_it_opens_a_window_that_saves_its_settings(room, desktop):
    room.add_card("default")
    room.environment["DISPLAY"] = desktop.display
    path = room.folder / "tactus/settings.json"
    path.parent.mkdir()
    path.write_text("{ half a file")
    with room.run(""):
        desktop.wait_until(BAR, True)
    assert "is damaged" in room.said()
    assert path.with_suffix(".damaged-1.json").read_text() == "{ half a file"

    settings = json.loads((FIXTURES / "settings-version-1.json").read_text())
    settings["devices"] = {}
    path.write_text(json.dumps(settings))

    def saved_song():
        return json.loads(json.loads(path.read_text())["state"]["fields"]["setlist"])["current"]

    with room.run("live --backend system --channel 3"):
        desktop.wait_until(BEAT, True)
        desktop.press("p")
        wait_for(lambda: saved_song() == 1)
    # The fixture has a setlist and a count-in, and these switches keep it acting as it did.
    migrated = settings["state"]["params"] | {
        "program_change": {"bool": True},
        "remember_timeline": {"bool": False},
        "wait_for_count": {"bool": False},
    }
    cleared_by_the_new_song = {"speed": {"string": "normal"}, "off_beat": {"bool": False}}
    assert json.loads(path.read_text())["state"]["params"] == migrated | cleared_by_the_new_song


def test_a_key_that_is_held_acts_once(room, desktop):
    room.add_card("default")
    room.environment["DISPLAY"] = desktop.display
    path = room.folder / "tactus/settings.json"
    path.parent.mkdir()
    settings = json.loads((FIXTURES / "settings-version-1.json").read_text())
    settings["state"]["fields"]["setlist"] = json.dumps({"songs": [{}] * 50, "current": 1})
    path.write_text(json.dumps(settings | {"devices": {}}))
    with room.run("live --backend system"):
        desktop.wait_until(BEAT, True)
        desktop.press("n", seconds=2)
    assert json.loads(json.loads(path.read_text())["state"]["fields"]["setlist"])["current"] == 2


def test_the_stage_view_fills_the_screen_and_gives_it_back(room, desktop):
    room.environment["DISPLAY"] = desktop.display
    with room.run("live --backend dummy --demo"):
        desktop.wait_until(BAR, True)
        desktop.assert_stage_view_fills_the_screen()


def test_the_window_draws_after_a_slow_window_manager(room, desktop):
    room.environment["DISPLAY"] = desktop.display
    desktop.manager.send_signal(signal.SIGSTOP)
    with room.run("live --backend dummy --demo"):
        time.sleep(3)
        desktop.manager.send_signal(signal.SIGCONT)
        desktop.wait_until(BAR, True)
