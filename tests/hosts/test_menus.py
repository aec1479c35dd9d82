"""The standalone's devices, changed with the mouse while it runs."""

import json

import jack_server
import numpy as np
from desktop import (
    BAR,
    BEAT,
    BUFFER_SIZE,
    CHANNELS,
    DONE,
    HOLDING,
    INPUT,
    INPUT_TAB,
    MIDI_INPUT,
    OUTPUT,
    OUTPUTS_TAB,
)
from jack_server import Player
from mock_room import errors_ms, wait_for


def saved(room):
    path = room.folder / "tactus/settings.json"
    return json.loads(path.read_text()) if path.exists() else {}


def test_each_menu_changes_its_device_and_the_next_run_starts_with_them(room, desktop):
    room.environment["DISPLAY"] = desktop.display
    room.add_card("default", "Laptop", channels=4, song_channel=4)
    any_size = {"least_period_frames": 64, "period_frames": 4096, "periods": 2}
    room.add_card("box", "Box", channels=4, song_channel=4, rate_hz=44100, **any_size)
    room.add_card("phones", "Phones", **any_size)
    with room.live("--output click --hear-notes off --pedal hold=cc64"):
        desktop.wait_until(BEAT, True)
        desktop.choose(INPUT, 2)
        wait_for(lambda: any(line.startswith("box in") for line in room.opened()))
        assert len(room.beat_notes()) == 0
        desktop.choose(CHANNELS, 1)
        room.next(room.beat_notes, 1)
        # A DAW that listens to the virtual port would lose it if a new rate made it anew.
        assert (room.folder / "ports-made").read_text() == "Tactus\n"
        desktop.click(*DONE)
        desktop.click(*OUTPUTS_TAB)
        desktop.choose(OUTPUT, 3)
        resized = {"box in 1024", "phones out 1024"}
        assert not resized & set(room.opened())
        desktop.click(*INPUT_TAB)
        desktop.choose(BUFFER_SIZE, 5)
        wait_for(lambda: resized <= set(room.opened()))
        desktop.choose(MIDI_INPUT, 2)
        room.next(room.clicks, 4)
        assert abs(np.median(errors_ms(room.next(room.clicks, 4)))) < 15
        assert not desktop.shows(HOLDING)
        room.send_midi(0xB0, 64, 127)
        desktop.wait_until(HOLDING, True)
    assert saved(room)["devices"] == {
        "input": "Box",
        "input_channels": [3, 4],
        "output": "Phones",
        "buffer_frames": 1024,
        "monitor": False,
        "midi_input": "Synth:MIDI #2",
    }

    (room.folder / "opened").unlink()
    with room.live():
        desktop.wait_until(BAR, True)
    assert set(room.opened()) == {"box in 1024"}


def test_in_jack_the_menus_patch_its_clients(room, desktop, stereo):
    room.environment |= jack_server.SETTINGS | {"DISPLAY": desktop.display}
    with (
        jack_server.running(period_frames=1024),
        Player(stereo[0], "decks", ports="abcd") as player,
        room.run(""),
    ):
        desktop.wait_until(BEAT, True)
        assert player.peers("tactus:in_left") == ["system:capture_1"]
        desktop.choose(INPUT, 1)
        desktop.choose(CHANNELS, 1)
        desktop.click(*DONE)
        desktop.click(*OUTPUTS_TAB)
        desktop.choose(OUTPUT, 1)
        wait_for(lambda: player.peers("tactus:out_left") == ["system:playback_1"])
        assert player.peers("tactus:in_left") + player.peers("tactus:in_right") == [
            "decks:c",
            "decks:d",
        ]
        desktop.wait_until(BAR, True)
    assert (saved(room)["jack_devices"]["input"], saved(room)["devices"]["input"]) == (
        "decks",
        None,
    )
