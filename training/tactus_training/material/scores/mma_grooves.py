"""Scores from MMA's library of accompaniment grooves, over random chords."""

import functools
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ...chance import UnusableScore, log_uniform, pick
from ...geometry import STYLES, Rng
from .harmony import progression
from .midi_sets import read_tracks
from .score import Score
from .styles import style_of

_LIBRARY = Path("/usr/share/mma/lib")
_BARS = 26
_NOTE_NAMES = "C Db D Eb E F Gb G Ab A Bb B".split()
# Tempi that a listener would tap: a wrong one teaches octave errors.
_BPM_RANGES = (
    ("ballad|bald|slow|lullaby|trip|hymn|spiritual|128", 60, 95),
    (r"hip|rnb|r\+b|rb|reggae|soul|funk|16", 76, 115),
    ("house|techno|trance|dance|disco|rave", 114, 142),
    ("fast|bebop|quick|jive|punk|thr|dnb|dixie|vien|twist", 150, 205),
    ("swing|jazz|band|boogie", 100, 195),
    ("", 82, 160),
)


@dataclass
class _GrooveFile:
    path: Path
    metre: int
    grooves: list[str]


@functools.cache
def _groove_files() -> list[_GrooveFile]:
    files = []
    for path in sorted(_LIBRARY.glob("*/*.mma")):
        unwanted = re.search(r"metronome|none|^count$|intro|ending|68", path.stem)
        if unwanted or path.parent.name == "yamaha":
            continue
        text = path.read_text(errors="replace")
        metre = re.search(r"(?im)^\s*Time\s+([345])(/4)?\s", text)
        grooves = re.findall(r"(?im)^\s*DefGroove\s+(\S+)", text)
        grooves = [name for name in grooves if not re.search("(?i)intro|end|fill", name)]
        if metre and grooves:
            files.append(_GrooveFile(path, int(metre[1]), grooves))
    return files


def _song_text(file: _GrooveFile, rng: Rng) -> str:
    lines = [f"RndSeed {rng.integers(1 << 30)}", f"Use {file.path}"]
    for bar, chords in enumerate(progression(rng, _BARS)):
        if bar == 0 or (bar % 4 == 0 and rng.random() < 0.3):
            lines.append(f"Groove {pick(rng, file.grooves)}")
        names = [_NOTE_NAMES[chord.root] + chord.quality for chord in chords]
        lines.append(" / ".join(names) if file.metre == 4 else names[0])
    return "\n".join(lines) + "\n"


def mma_song(rng: Rng) -> Score:
    """Lakh is short of these styles."""
    style = STYLES.index(pick(rng, ("jazz", "jazz", "blues", "latin", "reggae", "country")))
    file = pick(rng, [file for file in _groove_files() if style_of(file.path.stem) == style])
    with tempfile.TemporaryDirectory() as folder:
        text, midi = Path(folder, "song.mma"), Path(folder, "song.mid")
        text.write_text(_song_text(file, rng))
        if subprocess.run(["mma", text, "-f", midi], capture_output=True).returncode:
            raise UnusableScore
        tracks = read_tracks(midi)
    name = file.path.stem
    low, high = next((a, b) for pattern, a, b in _BPM_RANGES if re.search(pattern, name))
    return Score(tracks, file.metre, log_uniform(rng, low, high), "band", style_of(name))
