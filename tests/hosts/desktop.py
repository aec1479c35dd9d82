"""An X server with a window manager, its pixels, and a user's keyboard and mouse."""

import contextlib
import os
import subprocess

import numpy as np
from mock_room import wait_for

WIDTH, HEIGHT = 1280, 800
# The downbeat's amber, the beat's teal, Hold's blue, and the present choice in an open menu.
BAR, BEAT, HOLDING, CHOSEN = (255, 190, 84), (62, 224, 197), (122, 168, 255), (45, 105, 104)
# Places in the window, at the size at which it opens.
# On the set-up card:
INPUT, CHANNELS, DONE = (430, 160), (620, 160), (400, 349)
# On the pages:
INPUT_TAB, MIDI_INPUT, BUFFER_SIZE = (350, 316), (430, 427), (660, 427)
OUTPUTS_TAB, OUTPUT = (690, 316), (430, 499)
MENU_ROW_PIXELS = 32
SLOW_SECONDS = 60


@contextlib.contextmanager
def running(folder, *server_flags):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-fbdir", folder]
    command += ["-screen", "0", f"{WIDTH}x{HEIGHT}x24", *server_flags]
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, **quiet) as xvfb:
        desktop = Desktop(folder, f":{xvfb.stdout.readline().strip()}")
        command = ["openbox", "--startup", "echo started"]
        manager = subprocess.Popen(command, env=desktop.environment, **quiet)
        try:
            manager.stdout.readline()
            wait_for(desktop.manager_answers)
            desktop.manager = manager
            yield desktop
        finally:
            manager.kill()
            xvfb.terminate()


class Desktop:
    def __init__(self, folder, display):
        self.folder, self.display = folder, display
        self.environment = os.environ | {"DISPLAY": display, "XDG_CONFIG_HOME": str(folder)}

    def manager_answers(self):
        """Openbox says that it has started a moment before it answers, and a window that opens in
        that moment is never shown. So this asks it for one workspace, and looks for the result."""
        subprocess.run(["wmctrl", "-n", "1"], env=self.environment, check=True)
        return int(self.xdotool("get_num_desktops")) == 1

    def has(self, colour, tolerance=0):
        """Xvfb's own pixels. Asking X for a screenshot fails when a window closes meanwhile."""
        screen = (self.folder / "Xvfb_screen0").read_bytes()[-WIDTH * HEIGHT * 4 :]
        pixels = np.frombuffer(screen, np.uint8).reshape(HEIGHT, WIDTH, 4)
        red, green, blue = (
            abs(pixels[..., 2 - i] - np.int16(colour[i])) <= tolerance for i in range(3)
        )
        return red & green & blue

    def shows(self, colour):
        return np.count_nonzero(self.has(colour)) > 300

    def wait_until(self, colour, is_shown):
        wait_for(lambda: self.shows(colour) == is_shown, SLOW_SECONDS)

    def xdotool(self, words):
        return subprocess.check_output(["xdotool", *words.split()], env=self.environment, text=True)

    def press(self, key, seconds=0.2):
        self.xdotool(f"mousemove 640 400 keydown {key} sleep {seconds} keyup {key}")

    def titles(self):
        listed = subprocess.run(["wmctrl", "-l"], env=self.environment, capture_output=True)
        return [line.split(maxsplit=3)[-1] for line in listed.stdout.decode().splitlines()]

    def close_window(self):
        """Not by a synthetic Alt+F4, which is sometimes lost."""
        subprocess.run(["wmctrl", "-c", ":ACTIVE:"], env=self.environment, check=True)

    def window_size(self):
        return self.xdotool("getactivewindow getwindowgeometry").split()[-1]

    def click(self, x, y):
        self.xdotool(f"getactivewindow mousemove --window %1 {x} {y} sleep 0.3 click 1 sleep 0.3")

    def choose(self, menu, rows_down):
        """Opens the menu at that place in the window, and counts from its present choice."""
        self.click(*menu)
        x = int(self.xdotool("getmouselocation").split()[0].removeprefix("x:"))

        def chosen_rows():
            # A blended colour is dithered.
            rows = np.flatnonzero(self.has(CHOSEN, tolerance=2)[:, x])
            return list(rows) if len(rows) > MENU_ROW_PIXELS / 2 else None

        y = int(np.median(wait_for(chosen_rows))) + rows_down * MENU_ROW_PIXELS
        self.xdotool(f"mousemove {x} {y} sleep 0.3 click 1")
        wait_for(lambda: not chosen_rows())

    def assert_stage_view_fills_the_screen(self):
        size = self.window_size()
        for leave in (lambda: self.press("Escape"), lambda: self.click(600, 300)):
            self.press("f")
            wait_for(lambda: self.window_size() == f"{WIDTH}x{HEIGHT}")
            leave()
            wait_for(lambda: self.window_size() == size)
