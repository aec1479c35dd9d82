"""Speech, and a singer made of a gliding buzz, vowel filters and consonant noise."""

import functools
import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from ...chance import log_uniform, pick
from ...geometry import SAMPLE_RATE_HZ, Array, Rng
from ..scores.score import PITCH, START
from ..sources import Sources, decode

_VOWEL_FORMANTS_HZ = (
    (730, 1090, 2440),
    (530, 1840, 2480),
    (300, 2290, 3010),
    (570, 840, 2410),
    (330, 870, 2240),
    (660, 1720, 2410),
)
_WORDS = (
    "the a one two check is it on we you thank evening everybody next song called about when "
    "never morning together little louder monitor please because remember yesterday people "
    "beautiful and but so I said to her that was not what happened in this city tonight"
).split()


def sing(notes: Array, samples: int, rng: Rng) -> Array:
    """Notes are in seconds. Each vowel starts on its note, and the consonant before it."""
    audio = np.zeros(samples + 5 * SAMPLE_RATE_HZ, np.float32)
    notes = notes[np.argsort(notes[:, START])]
    octave = 12 * round((rng.uniform(54, 71) - np.median(notes[:, PITCH])) / 12)
    vibrato_hz, vibrato_semitones = rng.uniform(4.5, 6.5), rng.uniform(0.1, 0.7)
    throat, previous = rng.uniform(0.95, 1.25), notes[0, PITCH]
    for start, end, pitch, _ in notes:
        seconds = np.arange(int(np.clip(end - start, 0.1, 4) * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
        glide = (previous - pitch - rng.uniform(0, 1)) * np.exp(-seconds / rng.uniform(0.01, 0.07))
        vibrato = np.sin(2 * np.pi * vibrato_hz * seconds) * (seconds * 2.5).clip(max=1)
        semitones = pitch + octave + glide + vibrato_semitones * vibrato
        cycles = np.cumsum(440 * 2 ** ((semitones - 69) / 12)) / SAMPLE_RATE_HZ
        buzz = cycles % 1 - 0.5 + rng.normal(0, 0.02, len(seconds))
        vowel = 0.08 * buzz
        for hz in pick(rng, _VOWEL_FORMANTS_HZ):
            vowel += scipy.signal.lfilter(
                *scipy.signal.iirpeak(hz * throat, 6, SAMPLE_RATE_HZ), buzz
            )
        envelope = np.minimum(seconds / rng.uniform(0.01, 0.08), (seconds[-1] - seconds) / 0.05)
        vowel *= envelope.clip(max=1) * log_uniform(rng, 0.6, 1.4) / vowel.std()
        first = int(start * SAMPLE_RATE_HZ)
        audio[first : first + len(vowel)] += vowel
        length = int(rng.uniform(0.02, 0.12) * SAMPLE_RATE_HZ)
        if first > length and rng.random() < 0.45:
            hiss = np.diff(rng.normal(0, rng.uniform(0.05, 0.35), length + 1)) * np.hanning(length)
            audio[first - length : first] = 0.4 * audio[first - length : first] + hiss
        previous = pitch
    return audio[:samples]


@functools.cache
def _recorded_speech(sources: Sources) -> Array:
    prompts = sources.files(["asterisk-core-sounds-en-g722"], ".g722")
    spoken = [
        path for path in prompts if path.stat().st_size > 16000 and "silence" not in str(path)
    ]
    with tempfile.TemporaryDirectory() as folder:
        joined = Path(folder, "speech.g722")
        joined.write_bytes(b"".join(path.read_bytes() for path in spoken))
        return decode(joined, 1200)


def _synthetic_speech(rng: Rng) -> Array:
    text = " ".join(pick(rng, _WORDS) + pick(rng, ("",) * 9 + (",", ".")) for _ in range(110))
    if rng.random() < 0.3:
        text = " ".join(text.split()[: rng.integers(12, 30)] * 9)
    voice = pick(rng, ("en", "en", "en-us", "de", "es", "fr", "it"))
    voice += "+" + pick(rng, ("m1", "m3", "m7", "f2", "f4")) if rng.random() < 0.6 else ""
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(rng.integers(125, 205))]
    command += ["-p", str(rng.integers(25, 75)), text]
    wave = subprocess.run(command, capture_output=True, check=True).stdout
    return np.asarray(soundfile.read(io.BytesIO(wave), dtype="float32")[0])


def speak(samples: int, sources: Sources, rng: Rng) -> Array:
    speech = _recorded_speech(sources) if rng.random() < 0.5 else _synthetic_speech(rng)
    positions = rng.uniform(0, len(speech)) + np.arange(samples) * log_uniform(rng, 0.75, 1.15)
    return np.asarray(speech[positions.astype(int) % len(speech)])
