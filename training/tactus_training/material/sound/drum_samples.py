"""Plays drum parts with recorded hits, and with synthetic ones like a drum machine's."""

import functools
import re

import numpy as np
import scipy.signal
import soundfile

from ...chance import log_uniform, pick
from ...geometry import SAMPLE_RATE_HZ, Array, Rng
from ..scores.score import PITCH
from ..sources import Sources

# By kind: what its sample files are called, and its General MIDI pitches.
_KINDS = {
    "kick": (r"kick|bass_?drum|^bd|drum_bass|bombo", (35, 36)),
    "stick": (r"stick|rim_?click|snap|clave|wood", (37, 75, 76, 77)),
    "clap": (r"clap", (39,)),
    "snare": (r"snare|^sn|^sd|redo", (38, 40)),
    "open_hat": (r"open|ohh", (46,)),
    "hat": (r"hat|hh|closed|pedal", (42, 44)),
    "tom": (r"tom", (41, 43, 45, 47, 48, 50)),
    "ride": (r"ride", (51, 53, 59)),
    "crash": (r"crash|splash|china|cymbal", (49, 52, 55, 57)),
    "shaker": (r"shak|maraca|tamb", (54, 69, 70, 82)),
    "percussion": (r"bongo|conga|djembe|tabla|cowbell|cajon|elec_|glitch_perc", ()),
}
_MAX_SECONDS = 1.5


@functools.cache
def _hits(sources: Sources) -> dict[str, list[Array]]:
    hits: dict[str, list[Array]] = {kind: [] for kind in _KINDS}
    packages = ["hydrogen-data", "hydrogen-drumkits", "sonic-pi-samples"]
    for path in sources.files(packages, ".wav", ".flac", ".aiff", ".aif"):
        name = path.stem.lower()
        kind = next((k for k, (pattern, _) in _KINDS.items() if re.search(pattern, name)), None)
        if kind is None or re.search("roll|loop|rev", name):
            continue
        audio, rate_hz = soundfile.read(path, frames=96000, dtype="float32", always_2d=True)
        mono = scipy.signal.resample_poly(audio.mean(1), SAMPLE_RATE_HZ, rate_hz)
        mono /= abs(mono).max() + 1e-9
        mono = mono[np.argmax(abs(mono) > 0.05) :][: int(_MAX_SECONDS * SAMPLE_RATE_HZ)]
        hits[kind].append(mono * np.linspace(8, 0, len(mono), dtype=np.float32).clip(max=1))
    return hits


def synthetic_hit(kind: str, rng: Rng) -> Array:
    seconds = np.arange(SAMPLE_RATE_HZ // 2) / SAMPLE_RATE_HZ
    noise = rng.normal(0, 0.4, len(seconds))
    if kind == "kick":
        hz = rng.uniform(42, 70) + rng.uniform(0, 150) * np.exp(-seconds / rng.uniform(0.01, 0.04))
        wave, decay = np.sin(2 * np.pi * np.cumsum(hz) / SAMPLE_RATE_HZ), (0.03, 0.2)
    elif kind == "click":
        tone = np.sin(2 * np.pi * log_uniform(rng, 400, 4000) * seconds)
        wave, decay = pick(rng, (tone, tone, noise)), (0.0005, 0.03)
    elif kind in ("snare", "clap"):
        body = rng.uniform(0, 0.7) * np.sin(2 * np.pi * rng.uniform(150, 260) * seconds)
        wave, decay = noise + body, (0.02, 0.09)
    else:
        wave, decay = (
            np.diff(noise, pick(rng, (1, 2)), prepend=[0, 0])[: len(seconds)],
            (0.006, 0.04),
        )
    hit = wave * np.exp(-seconds / log_uniform(rng, *decay))
    return np.asarray(hit / abs(hit).max(), np.float32)


def play(notes: Array, samples: int, is_electronic: bool, sources: Sources, rng: Rng) -> Array:
    """Notes are in seconds. Pitches 0 and 1 are a metronome's clicks."""
    audio = np.zeros(samples + 3 * SAMPLE_RATE_HZ, np.float32)
    synthetic_chance = pick(rng, (0, 0.3, 1)) if is_electronic else pick(rng, (0, 0, 0, 0, 0, 1))
    for pitch in np.unique(notes[:, PITCH]):
        kind = next((k for k, (_, pitches) in _KINDS.items() if pitch in pitches), "percussion")
        if pitch < 2:
            hit = synthetic_hit("click", rng)
        elif kind in ("kick", "snare", "clap", "hat") and rng.random() < synthetic_chance:
            hit = synthetic_hit(kind, rng)
        else:
            hit = pick(rng, _hits(sources)[kind])
            retuned = np.arange(0, len(hit), log_uniform(rng, 0.85, 1.2))
            hit = np.interp(retuned, np.arange(len(hit)), hit).astype(np.float32)
        gain = {"kick": 1, "snare": 0.9, "clap": 0.8, "tom": 0.7, "stick": 0.6}.get(kind, 0.35)
        gain *= log_uniform(rng, 0.55, 1.6)
        for start, _, _, velocity in notes[notes[:, PITCH] == pitch]:
            first = round(start * SAMPLE_RATE_HZ)
            audio[first : first + len(hit)] += hit * np.float32(gain * (velocity / 127) ** 1.7)
    return audio[:samples]
