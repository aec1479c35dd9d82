"""The Windows program, with the mock card behind WASAPI. `cargo xtask windows` runs these."""

import json
import os
import subprocess
from pathlib import Path

import desktop as desktops
import numpy as np
import pytest
from desktop import BAR, CHANNELS
from mock_room import errors_ms, wait_for


@pytest.fixture
def program():
    return os.environ["TACTUS_WINDOWS_PROGRAM"]


@pytest.fixture
def wine(room, desktop):
    """Runs a command to its end. Wine's server keeps the devices and display that it first saw."""
    del room.environment["LD_PRELOAD"]
    room.environment["DISPLAY"] = desktop.display
    room.add_card("default", least_period_frames=64, period_frames=4096)

    def run(*words, **options):
        return subprocess.run(["wine", *words], env=room.environment, text=True, **options)

    subprocess.run(["wineserver", "-k"])
    subprocess.run(["wineserver", "-w"])
    yield run
    subprocess.run(["wineserver", "-k"])


def saved_settings():
    return Path(os.environ["WINEPREFIX"]).glob("drive_c/users/*/AppData/Roaming/tactus/*.json")


def test_a_double_click_opens_one_window_that_listens_and_remembers(program, wine, desktop):
    for path in saved_settings():
        path.unlink()
    wine("start", "/unix", program, check=True)
    desktop.wait_until(BAR, True)
    assert desktop.titles() == ["Tactus"]
    desktop.assert_stage_view_fills_the_screen()
    desktop.choose(CHANNELS, 1)
    desktop.close_window()
    subprocess.run(["wineserver", "-w"], timeout=30)
    [path] = saved_settings()
    assert json.loads(path.read_text())["devices"]["input_channels"] == [1]


def test_a_console_stays_where_there_are_arguments(program, wine, desktop):
    wine("start", "/unix", program, "live", check=True)
    wait_for(lambda: len(desktop.titles()) == 2)


def test_a_double_click_says_why_its_window_did_not_open(program, wine, room, tmp_path):
    (tmp_path / "plain").mkdir()
    with desktops.running(tmp_path / "plain", "-extension", "GLX") as without_opengl:
        room.environment["DISPLAY"] = without_opengl.display
        wine("start", "/unix", program, check=True)
        wait_for(lambda: without_opengl.titles() == ["Tactus"])
        # The message is a small window, and the program ends with it.
        wait_for(lambda: int(without_opengl.window_size().split("x")[1]) < 300)
        without_opengl.press("Return")
        subprocess.run(["wineserver", "-w"], timeout=30)


def test_it_starts_without_complaint_and_the_click_is_on_time(program, wine, room):
    flags = "live --no-window --output click --seconds 10".split()
    run = wine(program, *flags, capture_output=True, check=True)
    errors = errors_ms(room.clicks()[-6:])
    print(f"click: {errors.round(1)} ms")
    assert "problem" not in run.stderr
    assert len(errors) == 6 and abs(np.median(errors)) < 5


def test_what_the_computer_plays_is_offered_as_an_input(program, wine):
    assert "(what it plays)" in wine(program, "live", "--list", capture_output=True).stdout
