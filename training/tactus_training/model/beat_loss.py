"""Cross-entropy over (tempo, metre, bar phase), with side losses for activations and summary."""

import torch
from torch import Tensor
from torch.nn import functional

from ..geometry import (
    BEAT_DELAY_FRAMES,
    BEAT_WIDTH_FRAMES,
    BINS_PER_OCTAVE,
    FRAME_RATE_HZ,
    LOWEST_BPM,
    PHASE_STEPS,
    TEMPI,
    Rng,
)
from .beat_batches import Batch
from .beat_network import BeatNetwork, bar_states
from .train import mean_where

# Nothing can be known about a beat until this much music has been heard.
_SETTLE_FRAMES = 45
_TEMPO_SPAN_FRAMES = 75
# Nor that it has ended until this much has not.
_ENDING_FRAMES = 80
# Early frames teach a fast lock; most of a performance is spent in the late ones.
_READ_FRAMES = (55, 130, 200, 260, 315, 370, 415)


def _bump(beats: Tensor, period: Tensor | int, width: Tensor | float) -> Tensor:
    distance = (beats + period / 2) % period - period / 2
    return torch.exp(-0.5 * (distance / width) ** 2)


def _tempo_and_beats(batch: Batch, frames: Tensor) -> tuple[Tensor, Tensor]:
    """The true tempo as a fractional bin, and the position in beats, at each frame."""
    beats = batch.beats[:, frames]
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
    playing &= torch.arange(length) < batch.last_frame[:, None]
    metre = batch.metre[:, None]
    beat, downbeat = (
        functional.binary_cross_entropy_with_logits(
            logits[..., channel], _bump(heard, period, width) * playing, reduction="none"
        )
        for channel, period in ((0, 1), (1, metre.clamp(min=1)))
    )
    return beat.mean() + mean_where(downbeat, metre > 0)


def beat_losses(network: BeatNetwork, batch: Batch, rng: Rng) -> dict[str, Tensor]:
    frames = torch.tensor(_READ_FRAMES + rng.integers(0, 35, len(_READ_FRAMES)))
    activation_logits = network.activations(batch.bands, batch.semitones)
    logits, summary = network.read(activation_logits, frames)
    shape = (len(batch.bands), len(frames))
    log_total = logits.logsumexp((1, 2))

    tempo_bin, beats = _tempo_and_beats(batch, frames)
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
    ended_frames = frames - batch.last_frame[:, None]
    settled = (heard_frames > _SETTLE_FRAMES) & (ended_frames < 0)
    has_no_pulse = (heard_frames < 0) | (ended_frames > _ENDING_FRAMES)
    has_style = settled & (heard_frames > 150) & (batch.style[:, None] >= 0)
    pulse = functional.binary_cross_entropy_with_logits(
        summary[:, 0].view(shape), settled.float(), reduction="none"
    )
    style = functional.cross_entropy(
        summary[:, 1:], batch.style.clamp(min=0).repeat_interleave(len(frames)), reduction="none"
    )
    return {
        "beat": mean_where(beat, settled),
        "bar": mean_where(bar, settled & (batch.metre[:, None] > 0)),
        "activations": 10 * _activation_loss(activation_logits, batch),
        "pulse": 2 * mean_where(pulse, settled | has_no_pulse),
        "style": 0.15 * mean_where(style.view(shape), has_style),
    }


def departure_losses(
    network: BeatNetwork, teacher: BeatNetwork, batch: Batch, rng: Rng
) -> dict[str, Tensor]:
    """How far `network` has moved from `teacher`, whatever the labels say."""
    frames = torch.tensor(_READ_FRAMES + rng.integers(0, 35, len(_READ_FRAMES)))

    def outputs(model: BeatNetwork) -> tuple[Tensor, Tensor, Tensor]:
        activations = model.activations(batch.bands, batch.semitones)
        logits, summary = model.read(activations, frames)
        return activations.sigmoid(), logits.flatten(1).log_softmax(1), summary

    with torch.no_grad():
        wanted = outputs(teacher)
    activations, log_p, summary = outputs(network)
    return {
        "kept activations": 1000 * functional.mse_loss(activations, wanted[0]),
        "kept beat": 10
        * functional.kl_div(log_p, wanted[1], reduction="batchmean", log_target=True),
        "kept summary": functional.mse_loss(summary, wanted[2]),
    }
