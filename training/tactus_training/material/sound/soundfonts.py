"""Plays notes through FluidSynth, dry and in mono."""

import functools
from typing import Any

import numpy as np

from ...chance import pick
from ...geometry import SAMPLE_RATE_HZ, Array, Rng
from ..scores.score import Track

_FONTS = (
    "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "/usr/share/sounds/sf3/MuseScore_General_Full.sf3",
    "/usr/share/sounds/sf2/TimGM6mb.sf2",
)
_BLOCK_SAMPLES = 64
_DRUM_BANK = 128


@functools.cache
def _synth() -> tuple[Any, list[int]]:
    # Imported here because it loads a library that `Sources.fetch` installs.
    import fluidsynth

    settings = {"synth.polyphony": 40, "synth.chorus.active": 0, "synth.reverb.active": 0}
    synth = fluidsynth.Synth(samplerate=SAMPLE_RATE_HZ, gain=0.5, **settings)
    return synth, [synth.sfload(font) for font in _FONTS]


def play(
    tracks: list[Track], samples: int, rng: Rng, font_shares: tuple[float, ...] = (0.43, 0.45, 0.12)
) -> Array:
    """The tracks' notes are in seconds here."""
    synth, fonts = _synth()
    synth.system_reset()
    events = []
    for channel, track in enumerate(tracks[:9]):
        font = fonts[rng.choice(3, p=font_shares)]
        bank, program = 0, track.program
        if track.role == "drums":
            bank, program = _DRUM_BANK, pick(rng, (24, 25) if program == 25 else (0, 8, 16, 32))
        if synth.program_select(channel, font, bank, program):
            synth.program_select(channel, fonts[0], bank, 0)
        synth.cc(channel, 7, int(rng.integers(90, 127)))
        for start, end, pitch, velocity in track.notes:
            for seconds, strength in ((start, int(velocity)), (max(end, start + 0.04), 0)):
                # FluidSynth fades a note in over its first block, so start one half early.
                block = int(seconds * SAMPLE_RATE_HZ / _BLOCK_SAMPLES)
                events.append((min(block * _BLOCK_SAMPLES, samples), strength, channel, int(pitch)))
    audio = np.zeros(samples, np.float32)
    done = 0
    for sample, strength, channel, pitch in [*sorted(events), (samples, 0, 0, 0)]:
        if sample > done:
            stereo = synth.get_samples(sample - done)
            audio[done:sample] = stereo[::2]
            audio[done:sample] += stereo[1::2]
            done = sample
        synth.noteon(channel, pitch, strength)
    return audio
