"""The paper's network: activations (its step A), the CQT (C), the CNN (E, F), the inversion."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..geometry import (
    CHANNELS,
    CQT_CYCLES,
    CQT_FRAMES,
    CQT_GAIN,
    CQT_HZ,
    FRAME_RATE_HZ,
    HARMONIC_OFFSETS,
    HARMONICS,
    LEVEL_FLOOR,
    LEVEL_FRAMES,
    METRES,
    PHASE_STEPS,
    STYLES,
    TEMPI,
)
from .pitch import PITCH_FEATURES, at_band_frames, pitch_features

BEAT = HARMONICS.index(1)
HALF = HARMONICS.index(1 / 2)
ALIGNED = (HALF, *range(BEAT, len(HARMONICS)))
FEATURES = CHANNELS * (len(HARMONICS) + 2 * len(ALIGNED))
WEIGHTS = 2 * len(HARMONICS) * CHANNELS
DILATIONS = (1, 2, 4, 8, 16, 32)
# The two 2-D convolutions reach this many frames back.
CONTEXT_FRAMES = 3
WIDTH = 80
HIDDEN = 64


def cqt_kernel() -> Tensor:
    """[frames, 2 * bins], oldest frame first: one-sided, with phase referred to now and no DC."""
    age_seconds = np.arange(CQT_FRAMES)[::-1, None] / FRAME_RATE_HZ
    length_seconds = np.minimum(CQT_FRAMES / FRAME_RATE_HZ, CQT_CYCLES / CQT_HZ)
    window = np.cos(np.pi / 2 * np.minimum(1, age_seconds / length_seconds)) ** 2
    window /= window.sum(0)
    kernel = window * np.exp(2j * np.pi * CQT_HZ * age_seconds)
    kernel = (kernel - window * kernel.sum(0)) * CQT_GAIN
    return torch.tensor(np.concatenate([kernel.real, kernel.imag], 1), dtype=torch.float32)


def inversion_basis() -> Tensor:
    """[2 * harmonics, bar states]. A harmonic counts for a metre if it repeats with the bar."""
    metre, beats = bar_states()
    cycles = torch.tensor(HARMONICS)[:, None] * metre
    angle = 2 * torch.pi * torch.tensor(HARMONICS)[:, None] * beats
    fits = (cycles - cycles.round()).abs() < 1e-4
    return torch.cat([angle.cos() * fits, angle.sin() * fits])


def bar_states() -> tuple[Tensor, Tensor]:
    """The metre of each state, and its position in beats after the downbeat."""
    metre = torch.cat([torch.full((m * PHASE_STEPS,), m) for m in METRES])
    return metre, torch.cat([torch.arange(m * PHASE_STEPS) / PHASE_STEPS for m in METRES])


def network_input(bands: Tensor) -> Tensor:
    """[batch, frames, bands] to [batch, 2, context + frames, bands]: log level and its rise."""
    sums = functional.pad(bands.mean(-1).double().cumsum(1), (LEVEL_FRAMES, 0))
    counts = torch.arange(1, bands.shape[1] + 1).clamp(max=LEVEL_FRAMES)
    level = ((sums[:, LEVEL_FRAMES:] - sums[:, :-LEVEL_FRAMES]) / counts).float()
    log = torch.log1p(bands * (10 / (level[..., None] + LEVEL_FLOOR)))
    log = functional.pad(log, (0, 0, CONTEXT_FRAMES + 1, 0))
    return torch.stack([log[:, 1:] * 0.4 - 0.7, 2 * (log[:, 1:] - log[:, :-1]).relu()], 1)


def mixed_precision(is_training: bool) -> torch.autocast:
    """Training takes a third less time in bfloat16, on processors that have it."""
    is_native = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    return torch.autocast("cpu", torch.bfloat16, enabled=is_training and is_native)


class Activations(nn.Module):
    """Step A: spectrogram frames to rhythm activations, causally."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Conv2d(2, 16, (3, 4), (1, 2))
        self.coarse = nn.Conv2d(16, 16, (2, 3), (1, 2))
        self.gather = nn.Linear(16 * 9, WIDTH)
        self.pitch_in = nn.Linear(PITCH_FEATURES, HIDDEN)
        # From zero, so that weights which were trained without pitch start out unchanged.
        self.pitch_out = nn.Linear(HIDDEN, WIDTH, bias=False)
        nn.init.zeros_(self.pitch_out.weight)
        self.dilated = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in DILATIONS)
        self.out = nn.Linear(WIDTH, CHANNELS)

    def embed(self, frames: Tensor) -> Tensor:
        x = self.coarse(self.fine(frames).relu()).relu()
        x = functional.max_pool2d(x, (1, 3), (1, 2))
        embedded: Tensor = self.gather(x.permute(0, 2, 3, 1).flatten(2))
        return embedded

    def embed_pitch(self, features: Tensor) -> Tensor:
        embedded: Tensor = self.pitch_out(self.pitch_in(features).relu())
        return embedded

    def forward(self, bands: Tensor, semitones: Tensor) -> Tensor:
        """Returns logits, [batch, frames, channels]."""
        inputs = network_input(bands).contiguous(memory_format=torch.channels_last)
        frames, pitch = bands.shape[1], pitch_features(semitones)
        with mixed_precision(self.training):
            x = self.embed(inputs) + at_band_frames(pitch, frames, self.embed_pitch)
            for dilation, layer in zip(DILATIONS, self.dilated, strict=True):
                past = functional.pad(x, (0, 0, 2 * dilation, 0))
                taps = [past[:, :frames], past[:, dilation : dilation + frames], x]
                x = x + layer(torch.cat(taps, 2)).relu()
        logits: Tensor = self.out(x.float())
        return logits


class Cnn(nn.Module):
    """Steps E to H: the same weights at every tempo, then a max-pool over tempo."""

    def __init__(self) -> None:
        super().__init__()
        self.tempo_bias = nn.Parameter(torch.zeros(1, HIDDEN, 7))
        self.mix = nn.Linear(FEATURES, HIDDEN)
        self.across = nn.Conv1d(HIDDEN, HIDDEN, 3, padding=1)
        self.context = nn.Linear(HIDDEN, HIDDEN)
        self.out = nn.Linear(HIDDEN, WEIGHTS + len(METRES))
        self.out.weight.data *= 0.1
        self.summary = nn.Sequential(
            nn.Linear(2 * HIDDEN, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, 1 + len(STYLES))
        )

    def bias_by_tempo(self) -> Tensor:
        """Section 6: tempo is only nearly invariant, so each unit has a smooth bias over it."""
        bias: Tensor = functional.interpolate(
            self.tempo_bias, TEMPI, mode="linear", align_corners=True
        )
        return bias[0]

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """[n, tempi, features] to weights and metre logits by tempo, and pulse and style logits."""
        with mixed_precision(self.training):
            x = self.mix(features)
            x = (x + self.bias_by_tempo().T.to(x.dtype)).relu()
            pooled = x.amax(1, keepdim=True)
            x = x + (self.across(x.transpose(1, 2)).transpose(1, 2) + self.context(pooled)).relu()
            by_tempo = self.out(x)
        return by_tempo.float(), self.summary(torch.cat([pooled[:, 0], x.amax(1)], 1).float())


class BeatNetwork(nn.Module):
    kernel: Tensor
    # The frame that each row of the kernel weighs, counted from the present.
    kernel_frames: Tensor
    basis: Tensor
    stack_bins: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.activations = Activations()
        self.cnn = Cnn()
        metre_rows = (torch.tensor(METRES)[:, None] == bar_states()[0]).float()
        bins = torch.arange(TEMPI)[:, None] + torch.tensor(HARMONIC_OFFSETS)
        self.register_buffer("kernel", cqt_kernel(), persistent=False)
        self.register_buffer("kernel_frames", torch.arange(1 - CQT_FRAMES, 1), persistent=False)
        self.register_buffer("basis", torch.cat([inversion_basis(), metre_rows]), persistent=False)
        self.register_buffer("stack_bins", bins.flatten(), persistent=False)

    def cqt(self, signals: Tensor, frames: Tensor) -> tuple[Tensor, Tensor]:
        """[batch, time, channels] to real and imaginary [batch * frames, bins, channels]."""
        padded = functional.pad(signals, (0, 0, CQT_FRAMES, CQT_FRAMES))
        rows = frames[:, None] + self.kernel_frames + CQT_FRAMES
        windows = padded.index_select(1, rows.flatten()).view(-1, rows.shape[1], signals.shape[2])
        real, imag = (
            (windows.transpose(1, 2) @ self.kernel).transpose(1, 2).contiguous().chunk(2, 1)
        )
        return real, imag

    def _stacked(self, by_bin: Tensor) -> Tensor:
        """Section 3.3: [n, bins, channels] to [n, tempi, harmonics, channels]."""
        return by_bin.index_select(1, self.stack_bins).view(len(by_bin), TEMPI, -1, CHANNELS)

    def _features(self, real: Tensor, imag: Tensor) -> Tensor:
        """Magnitudes, and phase alignments against channel 0 at the beat rate (section 3.2)."""
        size = (real**2 + imag**2 + 1e-4).sqrt()

        def at(by_bin: Tensor, harmonic: int) -> Tensor:
            return by_bin.narrow(1, HARMONIC_OFFSETS[harmonic], TEMPI)

        z = torch.complex(real, imag)
        reference = at(z[..., :1] / size[..., :1], BEAT).conj()
        # Squaring a phasor at half the beat rate brings it to the beat rate.
        aligned, turn = [at(z, HALF) ** 2 / at(size, HALF) * reference], reference
        for harmonic in ALIGNED[1:]:
            aligned.append(at(z, harmonic) * turn)
            turn = turn * reference
        alignments = torch.stack(aligned, 2)
        features = torch.cat([self._stacked(size), alignments.real, alignments.imag], 2)
        return features.flatten(2)

    def read(self, activation_logits: Tensor, frames: Tensor) -> tuple[Tensor, Tensor]:
        """At the given frames: logits [n, tempi, bar states], and pulse and style logits."""
        real, imag = self.cqt(activation_logits.sigmoid(), frames)
        by_tempo, summary = self.cnn(self._features(real, imag))
        real, imag = self._stacked(real), self._stacked(imag)
        half = WEIGHTS // 2
        weight_real, weight_imag, metre_logits = by_tempo.split([half, half, len(METRES)], 2)
        weight_real, weight_imag = weight_real.view_as(real), weight_imag.view_as(real)
        # Section 3.4: the stored phasors, weighted, are summed as sinusoids over the bar.
        cosines = (weight_real * real - weight_imag * imag).sum(3)
        sines = (weight_real * imag + weight_imag * real).sum(3)
        return torch.cat([cosines, sines, metre_logits], 2) @ self.basis, summary


def average_with(network: BeatNetwork, start: BeatNetwork) -> None:
    """Moves the weights halfway back to those that training started from.

    That keeps what the start knew of material that training did not hear again. The start's pitch
    input was never trained, so it is left out.
    """
    first = start.state_dict()
    for name, weights in network.state_dict().items():
        if not name.startswith("activations.pitch_in."):
            weights.copy_(first[name] + (weights - first[name]) * 0.5)
