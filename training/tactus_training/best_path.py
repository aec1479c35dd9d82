"""The likeliest beats and bars through a whole passage, by Viterbi, so the tempo may move."""

from typing import NamedTuple

import numpy as np

from .geometry import FRAME_RATE_HZ, FRAMES_PER_STEP, METRES, PHASE_STEPS, TEMPI, TEMPO_BPM, Array
from .heard import Heard
from .network import Network

# Finer than the network's phases, so that each tempo moves on by nearly a whole number of them.
_PATH_PHASES = 48
# Steps overlap in what they heard, so each counts for a power well below 1.
_EVIDENCE_POWER = 0.25
# Costs in log odds: moving to the next tempo, to the next phase, and to another place in the bar.
_DRIFT_COST, _SLIP_COST, _BAR_JUMP_COST = 3.0, 1.0, 20.0
_STATE_METRES = np.repeat(METRES, METRES)
_STATE_POSITIONS = np.concatenate([np.arange(metre) for metre in METRES])


class Beats(NamedTuple):
    """One value a beat in each."""

    seconds: Array
    metre: Array
    # The downbeat is 0.
    position: Array
    beat_chance: Array
    bar_chance: Array


def _viterbi(evidence: Array, origins: Array, costs: Array) -> Array:
    """`evidence` is [time, state]; `origins` and `costs` are [move, state reached]."""
    states = np.arange(evidence.shape[1])
    scores, chosen = np.zeros_like(evidence[0]), []
    for row in evidence:
        options = scores[origins] - costs
        chosen.append(origins[options.argmax(0), states])
        scores = options.max(0) + row
    path = [scores.argmax()]
    for origin in chosen[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _tempo_and_phase(chances: Array) -> tuple[Array, Array]:
    """From [step, tempo, phase], each step's tempo bin and its phase from 0 to 1."""
    log = np.log(chances + 1e-6)
    before, late = np.divmod(np.arange(_PATH_PHASES), _PATH_PHASES // PHASE_STEPS)
    late = (late * PHASE_STEPS / _PATH_PHASES).astype(np.float32)
    log = log[..., before] * (1 - late) + log[..., (before + 1) % PHASE_STEPS] * late

    tempo, phase = np.divmod(np.arange(TEMPI * _PATH_PHASES), _PATH_PHASES)
    advance = np.round(TEMPO_BPM / 60 * FRAMES_PER_STEP / FRAME_RATE_HZ * _PATH_PHASES).astype(int)
    drift, slip = np.mgrid[-1:2, -1:2].reshape(2, -1, 1)
    origins = (tempo + drift).clip(0, TEMPI - 1) * _PATH_PHASES
    origins += (phase - advance[tempo] - slip) % _PATH_PHASES
    costs = (_DRIFT_COST * abs(drift) + _SLIP_COST * abs(slip)).astype(np.float32)
    path = _viterbi(_EVIDENCE_POWER * log.reshape(len(log), -1), origins, costs)
    return tempo[path], phase[path] / _PATH_PHASES


def _bar_states(shares: Array) -> Array:
    """From [beat, metre and position], each beat's index among those."""
    states = np.arange(len(_STATE_METRES))
    previous = states - _STATE_POSITIONS + (_STATE_POSITIONS - 1) % _STATE_METRES
    origins = np.tile(states[:, None], len(states))
    return _viterbi(np.log(shares), origins, _BAR_JUMP_COST * (origins != previous))


def _on_activation_peaks(seconds: Array, heard: Heard) -> Array:
    nudges = np.linspace(-0.06, 0.06, 31)
    heights = heard.beat_strength(seconds[:, None] + nudges)
    best = ((heights + 0.05) * np.exp(-0.5 * (nudges / 0.05) ** 2)).argmax(1)
    return np.asarray(seconds + nudges[best])


def find_beats(network: Network, bands: Array) -> Beats:
    heard = Heard(network, bands, 0, FRAMES_PER_STEP)
    tempo, phase = _tempo_and_phase(heard.chances.sum(2))
    beats = np.unwrap(phase, period=1)
    whole = np.arange(np.ceil(beats[0]), beats[-1])
    seconds = np.interp(whole, beats, heard.seconds)

    def near_path(step: int) -> Array:
        phases = (round(phase[step] * PHASE_STEPS) + np.arange(-1, 2)) % PHASE_STEPS
        near = heard.chances[step, max(0, tempo[step] - 1) : tempo[step] + 2][..., phases]
        return np.asarray(near.sum((0, 2)) + 1e-12)

    # The bar is read in mid-beat, where it is plain which beat is meant.
    middles = np.searchsorted(beats, whole + 0.4).clip(max=len(beats) - 1)
    by_state = np.array([near_path(step) for step in middles])
    shares = by_state / by_state.sum(1, keepdims=True) + 0.02
    states = _bar_states(shares)
    return Beats(
        _on_activation_peaks(seconds, heard),
        _STATE_METRES[states],
        _STATE_POSITIONS[states],
        by_state.sum(1),
        shares[np.arange(len(states)), states],
    )
