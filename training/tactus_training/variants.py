"""Trains the paper's variants briefly on the same data, and measures each on annotated clips.

The Rust tracker runs only the shipped variant, so the measure is the bare network's: how often
its single likeliest state is right, with no filter.
"""

from pathlib import Path

import numpy as np
import torch

from .annotated import annotated_clips, read_beats
from .clip import Clip
from .geometry import FRAME_RATE_HZ, PHASE_STEPS, TEMPO_BPM, Array
from .network import Network, Variant, bar_states
from .sources import decode
from .spectrogram import band_magnitudes
from .train import Run, load_network, train

STEPS = 1500
# The name of each run, its variant and its seed.
RUNS = (
    ("shipped", Variant(), 0),
    ("shipped-second-seed", Variant(), 1),
    ("no-phase-alignment", Variant(phase_alignment=False), 0),
    ("no-harmonic-stack", Variant(harmonic_stack=False), 0),
    ("real-inversion-weights", Variant(complex_weights=False), 0),
    ("sinusoid-targets", Variant(sinusoid_targets=True), 0),
    ("complex-layer", Variant(complex_layer=True), 0),
    ("no-tempo-bias", Variant(tempo_bias=False), 0),
    ("shorter-slow-windows", Variant(cqt_bandwidth_hz=0.1), 0),
    ("magnitudes-alone", Variant(phase_alignment=False, harmonic_stack=False), 0),
)


def _share_right(network: Network, bands: Array, times: Array, positions: Array) -> list[float]:
    """Each second after the first five: within 70 ms and 10 %, and on the right beat too."""
    frames = torch.arange(
        5 * FRAME_RATE_HZ, min(len(bands), int(times[-1] * FRAME_RATE_HZ) - 1), 50
    )
    logits, _ = network.read(network.activations(torch.tensor(bands)[None]), frames)
    tempo, phase = np.divmod(
        logits.unflatten(2, (-1, PHASE_STEPS)).logsumexp(2).flatten(1).argmax(1).numpy(),
        PHASE_STEPS,
    )
    true_beats = np.interp((frames.numpy() + 1) / FRAME_RATE_HZ, times, np.arange(len(times)))
    period = np.interp(true_beats, np.arange(len(times)), np.gradient(times))
    miss_beats = (phase / PHASE_STEPS - true_beats + 0.5) % 1 - 0.5
    is_right = (abs(miss_beats * period) < 0.07) & (
        abs(np.log(TEMPO_BPM[tempo] * period / 60)) < 0.1
    )
    by_beat = logits.unflatten(2, (-1, PHASE_STEPS))[np.arange(len(frames)), tempo, :, phase]
    position = bar_states()[1][::PHASE_STEPS][by_beat.argmax(1)].numpy() + 1
    true_beat = np.round(true_beats + miss_beats - phase / PHASE_STEPS).astype(int)
    is_bar_right = is_right & (position == positions[true_beat.clip(0, len(times) - 1)])
    return [is_right.mean(), is_bar_right.mean() if positions.any() else np.nan]


def compare_variants(
    runs: Path, rendered: list[Clip], real: list[Clip], folders: list[Path]
) -> None:
    clips = [clip for folder in folders for clip in annotated_clips(folder)]
    truth = [(band_magnitudes(decode(c)), *read_beats(c.with_suffix(".beats"))) for c in clips]
    for name, variant, seed in RUNS:
        run = Run(runs / f"variant-{name}.pt", STEPS, seed, real_share=0.4, variant=variant)
        train(run, rendered, real)
        network = load_network(run)
        beat, bar = 100 * np.nanmean([_share_right(network, *clip) for clip in truth], 0)
        print(f"{name:24} beat right {beat:.1f} %, bar right {bar:.1f} %", flush=True)
