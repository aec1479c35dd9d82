"""The bar network. It steps once a tracked beat, and says where in the bar that beat is, whether
the beats are the ones that a listener would tap, and what style the song is in."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..geometry import HARMONY_SLOTS, METRES, ONSET_SLOTS, SEMITONES, STYLES, TEMPO_RATIOS
from .bar_features import GROUPS
from .beat_network import mixed_precision
from .pitch import surroundings

PAST_BEATS = 16
POSITIONS = sum(METRES)
LEVELS = len(TEMPO_RATIOS) + 1
_REGISTERS = 3
_CHROMA_ROWS = HARMONY_SLOTS * _REGISTERS
_RHYTHM_VALUES = ONSET_SLOTS * 2 * GROUPS
_BASS_SEMITONES = 28
_KEY_CHANNELS = 16
# What is kept of each past beat: its pitch classes, its rhythm, three views of it to compare later
# beats with, and a 1 to say that it was heard.
_VIEW_SIZES = (2 * _BASS_SEMITONES, 2 * (SEMITONES - _BASS_SEMITONES), _RHYTHM_VALUES)
_KEPT_SIZES = (_CHROMA_ROWS * 12, _RHYTHM_VALUES, *_VIEW_SIZES, 1)
KEPT_VALUES = sum(_KEPT_SIZES)


class Verdicts(NamedTuple):
    """Logits."""

    position: Tensor
    level: Tensor
    style: Tensor


def _unit(values: Tensor) -> Tensor:
    centred = values - values.mean(-1, keepdim=True)
    return centred * ((centred * centred).sum(-1, keepdim=True) + 1e-2).rsqrt()


def _spans() -> Tensor:
    """[span, age]: means over the beat before, the three before that, and all that are kept."""
    ages = torch.arange(PAST_BEATS + 1)
    spans = torch.stack([ages == 1, (ages >= 2) & (ages <= 4), ages >= 1]).float()
    return spans / spans.sum(1, keepdim=True)


class BarNetwork(nn.Module):
    surroundings: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width
        self.register_buffer("surroundings", surroundings(), persistent=False)
        self.pitch_class = nn.Linear(4 * _CHROMA_ROWS, _KEY_CHANNELS)
        self.intervals = nn.Linear(12 * _KEY_CHANNELS, _KEY_CHANNELS)
        self.rhythm = nn.Linear(2 * _RHYTHM_VALUES, width // 2)
        likenesses = len(_VIEW_SIZES) * PAST_BEATS + 3 * _REGISTERS
        self.mix = nn.Linear(2 * _KEY_CHANNELS + width // 2 + likenesses + 3, width)
        self.memory = nn.GRU(width, width, batch_first=True)
        self.read = nn.Linear(2 * width, width)
        self.out = nn.Linear(width, POSITIONS + LEVELS + len(STYLES))

    def kept(self, semitones: Tensor, onsets: Tensor) -> Tensor:
        """[..., slot, value] twice to [..., KEPT_VALUES]. This part has no weights."""
        level = semitones.flatten(-2).mean(-1)[..., None, None]
        log = torch.log(1 + semitones * (3 / (level + 1e-9)))
        notes = (log - log @ self.surroundings).relu()
        chroma = notes.unflatten(-1, (_REGISTERS, 2, 12)).sum(-2).flatten(-3)
        rhythm = onsets.flatten(-2)
        bass, treble = notes[..., :_BASS_SEMITONES], notes[..., _BASS_SEMITONES:]
        shape = onsets - onsets.mean(-2, keepdim=True)
        views = [_unit(view.flatten(-2)) for view in (bass, treble, shape)]
        return torch.cat([chroma, rhythm, *views, torch.ones_like(rhythm[..., :1])], -1)

    def _harmony(self, chroma: Tensor) -> Tensor:
        """[..., row, pitch class] to features that are the same in every key."""
        x = self.pitch_class(chroma.transpose(-1, -2)).relu()
        weight = self.intervals.weight.view(_KEY_CHANNELS, 12, _KEY_CHANNELS)
        in_each_key = torch.cat([weight.roll(key, 1).flatten(1) for key in range(12)])
        x = functional.linear(x.flatten(-2), in_each_key, self.intervals.bias.repeat(12))
        x = x.relu().unflatten(-1, (12, _KEY_CHANNELS))
        return torch.cat([x.amax(-2), x.mean(-2)], -1)

    def heard(self, kept: Tensor, bpm: Tensor) -> Tensor:
        """`kept` starts `PAST_BEATS` before the beats that `bpm` has. Returns the GRU's input."""
        steps = bpm.shape[1]
        # [step, beat of `kept`]
        ages = torch.arange(steps)[:, None] + PAST_BEATS - torch.arange(steps + PAST_BEATS)
        is_kept = (ages >= 0) & (ages <= PAST_BEATS)
        last, lately, always = _spans()[:, ages.clamp(0, PAST_BEATS)] * is_kept
        chroma, rhythm, *views, is_heard = kept.split(list(_KEPT_SIZES), -1)

        share_heard = always @ is_heard
        past = [last @ chroma, lately @ chroma, always @ chroma / (share_heard + 0.05)]
        rows = torch.cat([chroma[:, PAST_BEATS:], *past], -1).unflatten(-1, (-1, 12))
        by_half = _unit(rows).unflatten(-2, (-1, _REGISTERS))
        changes = (by_half[:, :, 1:2] * torch.cat([by_half[:, :, :1], by_half[:, :, 2:4]], 2)).sum(
            -1
        )

        usual = always @ rhythm / (share_heard + 1e-6)
        now = rhythm[:, PAST_BEATS:]
        surprise = (now - usual) * (share_heard * PAST_BEATS).clamp(max=1)
        likenesses = [_likeness_to_the_past(view, steps) for view in views]
        octaves = torch.log2(bpm / 110)[..., None]
        with mixed_precision(self.training):
            features = [
                self._harmony(rows),
                self.rhythm(torch.cat([2 * now, 5 * surprise], -1)).relu(),
                *likenesses,
                2 * changes.flatten(2),
                2 * octaves,
                2 * octaves * octaves,
                share_heard,
            ]
            mixed: Tensor = self.mix(torch.cat(features, -1)).relu()
        return mixed.float()

    def logits(self, heard: Tensor, memory: Tensor) -> Tensor:
        logits: Tensor = self.out(self.read(torch.cat([heard, memory], -1)).relu())
        return logits

    def forward(self, semitones: Tensor, onsets: Tensor, bpm: Tensor) -> Verdicts:
        """Each is [song, beat, ...], from the first beat heard."""
        kept = functional.pad(self.kept(semitones, onsets), (0, 0, PAST_BEATS, 0))
        heard = functional.dropout(self.heard(kept, bpm), 0.1, self.training)
        memory, _ = self.memory(heard)
        return Verdicts(*self.logits(heard, memory).split([POSITIONS, LEVELS, len(STYLES)], -1))


def _likeness_to_the_past(view: Tensor, steps: int) -> Tensor:
    """[song, step, past beat], oldest first."""
    products = view[:, PAST_BEATS:] @ view.transpose(1, 2)
    if steps > 1:
        # Each row is shifted so that it starts at its own oldest beat.
        products = functional.pad(products.flatten(1), (0, steps)).view(len(view), steps, -1)
    return 2 * products[..., :PAST_BEATS]
