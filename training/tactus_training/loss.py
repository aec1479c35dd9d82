"""Cross-entropy over (tempo, metre, bar phase), with side losses for activations and summary."""

import torch
from torch import Tensor
from torch.nn import functional

from .batches import Batch
from .geometry import (
    BEAT_DELAY_FRAMES,
    BEAT_WIDTH_FRAMES,
    BINS_PER_OCTAVE,
    FRAME_RATE_HZ,
    HARMONIC_OFFSETS,
    LOWEST_BPM,
    PHASE_STEPS,
    TEMPI,
)
from .network import BEAT, Network, bar_states

# Nothing can be known about a beat until this much music has been heard.
_SETTLE_FRAMES = 45
_TEMPO_SPAN_FRAMES = 75


def _bump(beats: Tensor, period: Tensor | int, width: Tensor | float) -> Tensor:
    distance = (beats + period / 2) % period - period / 2
    return torch.exp(-0.5 * (distance / width) ** 2)


def _mean_where(values: Tensor, mask: Tensor) -> Tensor:
    return (values * mask).sum() / mask.expand_as(values).sum().clamp(min=1)


def _tempo_and_beats(network: Network, batch: Batch, frames: Tensor) -> tuple[Tensor, Tensor]:
    """The true tempo as a fractional bin, and the position in beats, at each frame."""
    beats = batch.beats[:, frames]
    if network.variant.sinusoid_targets:
        # Section 3.5: read both from the CQT of a sinusoid that peaks on the beats.
        real, imag = network.cqt(torch.cos(2 * torch.pi * batch.beats)[..., None], frames)
        z = torch.complex(real, imag).narrow(1, HARMONIC_OFFSETS[BEAT], TEMPI)[..., 0]
        peak = z.abs().argmax(1, keepdim=True)
        error = z.gather(1, peak).angle().view_as(beats) / (2 * torch.pi) - beats
        return peak.view_as(beats).float(), beats + (error + 0.5) % 1 - 0.5
    since = torch.maximum(frames - _TEMPO_SPAN_FRAMES, batch.first_frame[:, None])
    since = torch.minimum(since, frames - 1)
    bpm = (beats - batch.beats.gather(1, since)) / (frames - since) * FRAME_RATE_HZ * 60
    return torch.log2(bpm.clamp(min=LOWEST_BPM) / LOWEST_BPM) * BINS_PER_OCTAVE, beats


def _activation_loss(logits: Tensor, batch: Batch) -> Tensor:
    """Ties channel 0 to beats and channel 1 to downbeats, just after they sound."""
    length = batch.beats.shape[1]
    per_frame = (batch.beats[:, -1:] - batch.beats[:, length // 2, None]) / (length / 2)
    heard = batch.beats - BEAT_DELAY_FRAMES * per_frame
    width = BEAT_WIDTH_FRAMES * per_frame
    playing = torch.arange(length) >= batch.first_frame[:, None]
    metre = batch.metre[:, None]
    beat, downbeat = (
        functional.binary_cross_entropy_with_logits(
            logits[..., channel], _bump(heard, period, width) * playing, reduction="none"
        )
        for channel, period in ((0, 1), (1, metre.clamp(min=1)))
    )
    return beat.mean() + _mean_where(downbeat, metre > 0)


def losses(network: Network, batch: Batch, frames: Tensor) -> dict[str, Tensor]:
    activation_logits = network.activations(batch.bands)
    logits, summary = network.read(activation_logits, frames)
    shape = (len(batch.bands), len(frames))
    log_total = logits.logsumexp((1, 2))

    tempo_bin, beats = _tempo_and_beats(network, batch, frames)
    tempo_bin = tempo_bin.clamp(0, TEMPI - 1).flatten()[:, None]
    # The target is narrow, so only the nearest three tempi need to be looked at.
    near = tempo_bin.round().long().clamp(1, TEMPI - 2) + torch.arange(-1, 2)
    tempo_target = functional.normalize(torch.exp(-2 * (near - tempo_bin) ** 2), p=1)[..., None]
    log_p = logits[torch.arange(len(near))[:, None], near] - log_total[:, None, None]

    state_metre, state_beats = bar_states()
    offset = state_beats - beats.flatten()[:, None]
    metre = batch.metre.repeat_interleave(len(frames))[:, None]
    bar_target = _bump(offset, state_metre, 0.6 / PHASE_STEPS) * (state_metre == metre)
    beat_target = _bump(offset[:, :PHASE_STEPS], 1, 0.6 / PHASE_STEPS)
    log_p_beat = log_p.unflatten(2, (-1, PHASE_STEPS)).logsumexp(2)
    bar, beat = (
        -(tempo_target * functional.normalize(target, p=1)[:, None] * log).sum((1, 2)).view(shape)
        for target, log in ((bar_target, log_p), (beat_target, log_p_beat))
    )

    heard_frames = frames - batch.first_frame[:, None]
    settled = heard_frames > _SETTLE_FRAMES
    pulse = functional.binary_cross_entropy_with_logits(
        summary[:, 0].view(shape), settled.float(), reduction="none"
    )
    style = functional.cross_entropy(
        summary[:, 1:], batch.style.clamp(min=0).repeat_interleave(len(frames)), reduction="none"
    )
    return {
        "beat": _mean_where(beat, settled),
        "bar": _mean_where(bar, settled & (batch.metre[:, None] > 0)),
        "activations": 10 * _activation_loss(activation_logits, batch),
        "pulse": 2 * _mean_where(pulse, settled | (heard_frames < 0)),
        "style": _mean_where(style.view(shape), (heard_frames > 150) & (batch.style[:, None] >= 0)),
    }
