"""A whole gig in the standalone's window, with a setlist, pedals, count-ins and applause."""

import json
import time

import numpy as np
from desktop import BAR
from mock_room import wait_for

RATE_HZ = 48000
START, CONTINUE, STOP = 0xFA, 0xFB, 0xFC
START_STOP_PEDAL, NEXT_SONG_PEDAL, DOUBLE_PEDAL = 64, 66, 67
# The room loops a pause, a count-in, five bars of the band and applause.
COUNT_IN_SECONDS, ENTRY_SECONDS, END_SECONDS, LOOP_SECONDS = 2, 4, 14, 18


def write_song(room, band):
    random, song = np.random.default_rng(0), np.zeros(LOOP_SECONDS * RATE_HZ, np.float32)
    burst = np.exp(-np.arange(1500) / 200)
    for seconds in np.arange(COUNT_IN_SECONDS, ENTRY_SECONDS, 0.5):
        song[int(seconds * RATE_HZ) :][:1500] += 0.5 * burst * np.sin(np.arange(1500) * 0.3)
    song[ENTRY_SECONDS * RATE_HZ : END_SECONDS * RATE_HZ] = band[: 10 * RATE_HZ]
    for seconds in random.uniform(END_SECONDS + 0.3, LOOP_SECONDS - 0.5, 400):
        song[int(seconds * RATE_HZ) :][:1500] += 0.05 * burst * random.normal(size=1500)
    (room.folder / "song").unlink()
    song.tofile(room.folder / "song")


def write_settings(room):
    song = {"name": "Song", "target_bpm": 120, "beats_per_bar": 4, "count_in_bars": 1}
    pedals = {"start-stop": START_STOP_PEDAL, "next-song": NEXT_SONG_PEDAL, "double": DOUBLE_PEDAL}
    fields = {
        "format": 3,
        "setlist": {"songs": [song] * 3, "current": 1},
        "pedals": {control: f"cc{number}" for control, number in pedals.items()},
        "routes": {"midi_port": "virtual"},
        "view": {"is_set_up": True},
    }
    fields = {name: json.dumps(value) for name, value in fields.items()}
    state = {"version": "0.1.0", "params": {}, "fields": fields}
    settings = {"version": 2, "devices": {"midi_input": "Synth:MIDI"}, "state": state}
    (room.folder / "tactus").mkdir()
    (room.folder / "tactus/settings.json").write_text(json.dumps(settings))


def test_each_song_gets_one_start_on_its_entry_and_one_stop(room, desktop):
    write_song(room, np.fromfile(room.folder / "song", np.float32))
    write_settings(room)
    room.add_card("default")
    room.environment["DISPLAY"] = desktop.display

    def press(pedal, seconds_into_loop):
        time.sleep((seconds_into_loop - time.monotonic()) % LOOP_SECONDS)
        room.send_midi(0xB0, pedal, 127, 0xB0, pedal, 0)

    time.sleep((END_SECONDS - time.monotonic()) % LOOP_SECONDS)
    with room.live():
        wait_for(lambda: START in room.midi()[:, 2], 2 * LOOP_SECONDS)
        desktop.wait_until(BAR, True)
        press(DOUBLE_PEDAL, 10)
        press(START_STOP_PEDAL, END_SECONDS)
        press(NEXT_SONG_PEDAL, END_SECONDS + 2)
        # The second song is ended by choosing the third.
        press(NEXT_SONG_PEDAL, END_SECONDS)
        time.sleep(3)
        midi = room.midi()
    transport = midi[np.isin(midi[:, 2], (START, CONTINUE, STOP))]
    assert list(transport[:, 2]) == [START, STOP, START, STOP]
    errors = transport[:, 0] % LOOP_SECONDS - [ENTRY_SECONDS, END_SECONDS] * 2
    assert abs(errors).max() < 0.25, errors
    beats = room.beat_notes()
    second_song = beats[(beats > transport[2, 0]) & (beats < transport[3, 0])]
    assert abs(np.median(np.diff(second_song)) - 0.5) < 0.01, "the first song's × 2 was cleared"
