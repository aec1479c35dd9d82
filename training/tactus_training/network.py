"""The model: activations (the paper's step A), the CQT (C), the CNN (E, F) and the inversion."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .geometry import (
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


@dataclass(frozen=True)
class Variant:
    """The paper's options. The defaults are the shipped model, and all that Rust can run."""

    phase_alignment: bool = True
    harmonic_stack: bool = True
    complex_weights: bool = True
    complex_layer: bool = False
    tempo_bias: bool = True
    sinusoid_targets: bool = False
    cqt_cycles: float = CQT_CYCLES
    # Shortens the windows of slow rates (section 6).
    cqt_bandwidth_hz: float = 0.0


def cqt_kernel(variant: Variant) -> Tensor:
    """[frames, 2 * bins], oldest frame first: one-sided, with phase referred to now and no DC."""
    age_seconds = np.arange(CQT_FRAMES)[::-1, None] / FRAME_RATE_HZ
    length_seconds = np.minimum(CQT_FRAMES / FRAME_RATE_HZ, variant.cqt_cycles / CQT_HZ)
    length_seconds = 1 / (1 / length_seconds + variant.cqt_bandwidth_hz)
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


def _mixed_precision(is_training: bool) -> torch.autocast:
    """Training takes a third less time in bfloat16, on processors that have it."""
    is_native = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    return torch.autocast("cpu", torch.bfloat16, enabled=is_training and is_native)


class Activations(nn.Module):
    """Step A: spectrogram frames to rhythm activations, causally unless `is_centred`."""

    def __init__(
        self, width: int = WIDTH, dilations: tuple[int, ...] = DILATIONS, is_centred: bool = False
    ) -> None:
        super().__init__()
        self.dilations, self.is_centred = dilations, is_centred
        self.fine = nn.Conv2d(2, 16, (3, 4), (1, 2))
        self.coarse = nn.Conv2d(16, 16, (2, 3), (1, 2))
        self.gather = nn.Linear(16 * 9, width)
        self.dilated = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)
        self.norms = nn.ModuleList(nn.BatchNorm1d(width) for _ in dilations)
        self.out = nn.Linear(width, CHANNELS)

    def embed(self, frames: Tensor) -> Tensor:
        x = self.coarse(self.fine(frames).relu()).relu()
        x = functional.max_pool2d(x, (1, 3), (1, 2))
        embedded: Tensor = self.gather(x.permute(0, 2, 3, 1).flatten(2))
        return embedded

    def forward(self, bands: Tensor) -> Tensor:
        """Returns logits, [batch, frames, channels]."""
        inputs = network_input(bands).contiguous(memory_format=torch.channels_last)
        frames = bands.shape[1]
        with _mixed_precision(self.training):
            x = self.embed(inputs)
            for dilation, layer, norm in zip(self.dilations, self.dilated, self.norms, strict=True):
                if self.is_centred:
                    around = functional.pad(x, (0, 0, dilation, dilation))
                    taps = [around[:, :frames], x, around[:, 2 * dilation :]]
                else:
                    past = functional.pad(x, (0, 0, 2 * dilation, 0))
                    taps = [past[:, :frames], past[:, dilation : dilation + frames], x]
                x = x + norm(layer(torch.cat(taps, 2)).flatten(0, 1)).relu().view_as(x)
        logits: Tensor = self.out(x.float())
        return logits


class Cnn(nn.Module):
    """Steps E to H: the same weights at every tempo, then a max-pool over tempo."""

    def __init__(self, variant: Variant) -> None:
        super().__init__()
        self.tempo_bias = nn.Parameter(torch.zeros(1, HIDDEN, 7), variant.tempo_bias)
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
        with _mixed_precision(self.training):
            x = self.mix(features)
            x = (x + self.bias_by_tempo().T.to(x.dtype)).relu()
            pooled = x.amax(1, keepdim=True)
            x = x + (self.across(x.transpose(1, 2)).transpose(1, 2) + self.context(pooled)).relu()
            by_tempo = self.out(x)
        return by_tempo.float(), self.summary(torch.cat([pooled[:, 0], x.amax(1)], 1).float())


class Network(nn.Module):
    kernel: Tensor
    # The frame that each row of the kernel weighs, counted from the present.
    kernel_frames: Tensor
    basis: Tensor
    stack_bins: Tensor

    def __init__(self, variant: Variant) -> None:
        super().__init__()
        self.variant = variant
        self.activations = Activations()
        self.cnn = Cnn(variant)
        if variant.complex_layer:
            self.complex_mix = nn.Parameter(torch.eye(CHANNELS, dtype=torch.cfloat))
            self.complex_threshold = nn.Parameter(torch.zeros(CHANNELS))
        metre_rows = (torch.tensor(METRES)[:, None] == bar_states()[0]).float()
        bins = torch.arange(TEMPI)[:, None] + torch.tensor(HARMONIC_OFFSETS)
        self.register_buffer("kernel", cqt_kernel(variant), persistent=False)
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

    def _complex_layer(self, real: Tensor, imag: Tensor) -> tuple[Tensor, Tensor]:
        """Section 4: mixes channels in the complex plane, then a modReLU that keeps the phase."""
        z = torch.complex(real, imag) @ self.complex_mix
        size = (z.real**2 + z.imag**2 + 1e-4).sqrt()
        z = z * ((size + self.complex_threshold).relu() / size)
        return z.real, z.imag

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
        if not (self.variant.phase_alignment and self.variant.harmonic_stack):
            rows = [*range(len(HARMONICS)), *ALIGNED, *ALIGNED]
            keep = torch.tensor([self.variant.harmonic_stack or row == BEAT for row in rows])
            keep[len(HARMONICS) :] &= self.variant.phase_alignment
            features = features * keep[:, None]
        return features.flatten(2)

    def read(self, activation_logits: Tensor, frames: Tensor) -> tuple[Tensor, Tensor]:
        """At the given frames: logits [n, tempi, bar states], and pulse and style logits."""
        real, imag = self.cqt(activation_logits.sigmoid(), frames)
        if self.variant.complex_layer:
            real, imag = self._complex_layer(real, imag)
        by_tempo, summary = self.cnn(self._features(real, imag))
        real, imag = self._stacked(real), self._stacked(imag)
        half = WEIGHTS // 2
        weight_real, weight_imag, metre_logits = by_tempo.split([half, half, len(METRES)], 2)
        weight_real, weight_imag = weight_real.view_as(real), weight_imag.view_as(real)
        if not self.variant.complex_weights:
            weight_imag = weight_imag * 0
        # Section 3.4: the stored phasors, weighted, are summed as sinusoids over the bar.
        cosines = (weight_real * real - weight_imag * imag).sum(3)
        sines = (weight_real * imag + weight_imag * real).sum(3)
        return torch.cat([cosines, sines, metre_logits], 2) @ self.basis, summary
