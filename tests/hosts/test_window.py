import os
import subprocess
import sys
import time

import numpy as np
import pytest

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
