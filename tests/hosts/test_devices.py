"""The standalone on sound cards and MIDI devices that misbehave as real ones do."""

import contextlib
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from mock_room import BEAT_SECONDS, errors_ms, wait_for

SETTLING_BEATS = 8
START, TICK = 0xFA, 0xF8


def assert_on_the_beat(room, times, count=6, tolerance_ms=5):
    """The median, so that one stall of a busy machine does not decide it."""
    errors = errors_ms(room.next(times, count))
    print(f"{times.__name__}: {errors.round(1)} ms")
    assert abs(np.median(errors)) < tolerance_ms


@pytest.mark.parametrize("period_frames", (256, 1024, 4096))
def test_midi_and_the_click_are_on_time_at_any_buffer_size(room, period_frames):
    room.add_card("default", period_frames=period_frames)
    with room.live(f"--output click --buffer-size {period_frames}"):
        room.next(room.beat_notes, SETTLING_BEATS)
        assert_on_the_beat(room, room.beat_notes, 4)
        assert_on_the_beat(room, room.clicks, 4)
    ticks = room.midi()[room.midi()[:, 2] == TICK, 0][-96:]
    assert abs(ticks[-1] - ticks[0] - 95 * BEAT_SECONDS / 24) < BEAT_SECONDS / 24


def test_the_click_plays_and_does_not_drift_on_a_card_with_another_rate_and_clock(room):
    room.add_card("default")
    # Left alone, this would be 20 ms out after ten seconds.
    room.add_card("phones", rate_hz=44100, clock_error_ppm=2000)
    with room.live("--output click --output-device phones"):
        room.next(room.clicks, 2 * SETTLING_BEATS)
        assert_on_the_beat(room, room.clicks)


def test_midi_and_the_click_are_on_time_straight_after_a_dropout(room):
    room.add_card("default", period_frames=512, periods=2)
    with room.live("--output click") as process:
        room.next(room.beat_notes, SETTLING_BEATS)
        # The first could pass for jitter.
        for stall_seconds in (0.035, 0.15):
            process.send_signal(signal.SIGSTOP)
            time.sleep(stall_seconds)
            process.send_signal(signal.SIGCONT)
            room.next(room.beat_notes, 6)
            for times in (room.beat_notes, room.clicks):
                assert abs(np.median(errors_ms(times()[-5:]))) < 5


@pytest.mark.parametrize("channels", ("3,4", "4"))
def test_any_input_channels_can_be_heard(room, channels):
    room.add_card("default", channels=8, song_channel=4)
    with room.live(f"--input-channels {channels}"):
        room.next(room.beat_notes, 4)
        assert_on_the_beat(room, room.beat_notes, 3, tolerance_ms=15)


def test_a_missing_channel_is_refused_and_a_silent_input_is_explained(room):
    room.add_card("default", channels=4, song_channel=4)
    command = [room.program, "live", "--backend", "system", "--input-channels", "5"]
    refused = subprocess.run(command, env=room.environment, capture_output=True, text=True)
    assert refused.returncode == 1 and "no channel 5" in refused.stderr
    with room.live():
        wait_for(lambda: "may be on other channels" in room.said())


def test_each_device_of_one_name_is_tried_and_a_part_of_the_name_will_do(room):
    room.add_card("packed", "Studio Box USB", sample_bytes=3)
    room.add_pcm("converted", 'type plug slave.pcm "packed"', "Studio Box USB")
    with room.live("--input-device box"):
        room.next(room.beat_notes, SETTLING_BEATS)
        assert_on_the_beat(room, room.beat_notes)


def test_an_unplugged_input_is_reported_and_time_is_kept_until_it_is_back(room):
    room.add_card("default")
    with room.live("--stop-after 2"):
        room.next(room.beat_notes, SETTLING_BEATS)
        with room.unplugged("default"):
            wait_for(lambda: "Input problem" in room.said())
            assert_on_the_beat(room, room.beat_notes, 12, tolerance_ms=15)
        assert_on_the_beat(room, room.beat_notes, 12, tolerance_ms=15)
        assert np.count_nonzero(room.midi()[:, 2] == START) == 1


def test_the_output_opens_only_when_needed_and_its_loss_is_a_warning(room):
    room.add_card("default")
    room.add_card("phones")
    with room.unplugged("phones"), room.live("--output-device phones"):
        room.next(room.beat_notes, 1)
    assert "problem" not in room.said()
    with room.live("--output-device phones --output click"):
        room.next(room.clicks, 1)
        with room.unplugged("phones"):
            wait_for(lambda: "Output problem" in room.said())
            room.next(room.beat_notes, 2)
        room.next(room.clicks, 2)


def test_the_second_device_of_a_name_is_clocked_and_survives_a_quick_replug(room):
    room.add_card("default")
    with room.live("--midi-port #2"):
        wait_for(lambda: START in room.midi()[:, 2])
        (room.folder / "replugged").touch()
        wait_for(lambda: np.count_nonzero(room.midi()[:, 2] == START) == 2)
    assert set(room.midi()[:, 1]) == {24}


def test_pads_are_followed_with_no_sound_card_and_a_pedal_holds(room):
    def play(beats, beat_seconds):
        first = (time.monotonic() // BEAT_SECONDS + 1) * BEAT_SECONDS
        for eighth in range(2 * beats):
            time.sleep(max(0, first + eighth * beat_seconds / 2 - time.monotonic()))
            for key in [(36, 42), (42,), (38, 42), (42,)][eighth % 4]:
                room.send_midi(0x99, key, 100)

    with room.live("--midi-input #2 --hear-notes alone --pedal hold=cc64"):
        wait_for(lambda: "running" in room.said())
        play(16, BEAT_SECONDS)
        room.send_midi(0xB0, 64, 127)
        assert abs(np.median(errors_ms(room.beat_notes()[-4:]))) < 10
        play(12, 0.42)
        assert abs(np.median(np.diff(room.beat_notes()[-4:])) - BEAT_SECONDS) < 0.01


def test_a_reader_that_stalls_holds_nothing_up(room):
    room.add_card("default")
    unread, output = os.pipe()
    os.set_blocking(output, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(output, b"full")
    os.set_blocking(output, True)
    command = [room.program, *"live --backend system --format json --seconds 6".split()]
    subprocess.run(command, env=room.environment, stdout=output, timeout=30, check=True)
    assert len(room.beat_notes()) > 2
    os.close(unread)
    os.close(output)


def test_doctor_reports_the_devices_times_the_clock_and_plays_the_audio_loops_click(room):
    room.add_card("default", "Laptop")
    command = [room.program, *"doctor --seconds 1".split()]
    report = subprocess.check_output(command, env=room.environment, text=True)
    assert all(word in report for word in ("Linux", "Laptop", "Synth:MIDI", "Real-time priority"))
    assert "Clock: jitter" in report and "add --audio-loop" in report
    assert not room.midi()[:, 1].any(), "no device was named, so none is sent to"
    subprocess.run([*command, "--audio-loop"], env=room.environment, check=True)
    assert abs(np.median(np.diff(room.clicks())) - 0.5) < 0.005
