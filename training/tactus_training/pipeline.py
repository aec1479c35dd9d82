"""Runs every stage from the sources to the shipped model. A stage whose file exists is skipped."""

import copy
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from torch import Tensor
from tqdm import tqdm

from .clip import Clip, load_clips, save_clips
from .geometry import Rng
from .labels.bar_lines import without_a_doubtful_bar_line
from .labels.recordings import label
from .material.recordings import audio_files_in, game_music, play_modules, recordings_in
from .material.render import perform, render_shard
from .material.scores.club import club_track
from .material.sources import RECORDING_PACKAGES, Sources
from .measure.program import REPOSITORY
from .model.bar_batches import Song, Songs, bar_losses
from .model.bar_network import BarNetwork
from .model.beat_batches import Batch, draw_batch
from .model.beat_loss import beat_losses, departure_losses
from .model.beat_network import BeatNetwork, average_with
from .model.export import export_bar_network, export_beat_network, write_parity_fixture
from .model.from_onnx import load_bar_network, load_beat_network
from .model.train import Run, train

_STARTING_MODEL = REPOSITORY / "tests/fixtures/model-0.2"
# The starting model heard the shards with lower seeds.
_SHARD_SEEDS = range(100, 132)
_BEAT_STEPS_BY_ROUND = (4000, 8000)
_CLUB_TRACKS = 120
_CLUB_STEPS = 400
_CLUB_EXAMPLES = 4
_BAR_STEPS = 2000
_BACKWARD_BAR_STEPS = 3000
_NEW_TEACHERS = 2
# A folder's recordings are drawn this many times as often as game music, which has few players.
_FOLDER_REPEATS = 2


@dataclass(frozen=True)
class Workshop:
    """A folder of intermediate results."""

    folder: Path
    sources: Sources
    recording_folders: list[Path]

    def _cached(self, stage: str, makers: Mapping[str, Callable[[], list[Clip]]]) -> list[Clip]:
        paths = [self.folder / stage / f"{name}.clips" for name in makers]
        for path, make in zip(tqdm(paths, stage), makers.values(), strict=True):
            if not path.exists():
                save_clips(path, make())
        return load_clips(paths)

    @property
    def _run_folder(self) -> Path:
        """Other recordings get another folder, so that a finished run is not taken for theirs."""
        files = [file for folder in self.recording_folders for file in audio_files_in(folder)]
        listing = [(f.name, f.stat().st_size, f.with_suffix(".beats").exists()) for f in files]
        return self.folder / f"run-{hashlib.sha256(repr(listing).encode()).hexdigest()[:8]}"

    def rendered(self) -> list[Clip]:
        shards = {f"{seed:04}": partial(render_shard, seed, self.sources) for seed in _SHARD_SEEDS}
        return self._cached("rendered", shards)

    def recorded(self, model: Path) -> list[Clip]:
        """Labelled by the model in that folder."""
        stage, cache = f"{self._run_folder.name}/labelled-by-{model.name}", self.folder / "decoded"

        def from_package(package: str) -> list[Clip]:
            return label(game_music(package, self.sources, cache), model)

        def from_folders() -> list[Clip]:
            found = [r for folder in self.recording_folders for r in recordings_in(folder, cache)]
            return label(found, model)

        packages = {package: partial(from_package, package) for package in RECORDING_PACKAGES}
        return [
            *self._cached(stage, {"folders": from_folders}) * _FOLDER_REPEATS,
            *self._cached(stage, packages),
            *self._cached("modules", {"modules": partial(play_modules, self.sources)}),
        ]

    def material(self, labelling_model: Path) -> tuple[Songs, list[Clip]]:
        """Songs without their doubtful bar lines, and the clips that have no pulse."""
        checker, rendered = load_bar_network(_STARTING_MODEL / "bar.onnx"), self.rendered()
        songs = (
            [without_a_doubtful_bar_line(checker, Song.of(c)) for c in clips if c.beats is not None]
            for clips in (rendered, self.recorded(labelling_model))
        )
        return Songs(*songs), [clip for clip in rendered if clip.beats is None]

    def train_beat_network(
        self, network: BeatNetwork, name: str, steps: int, songs: Songs, no_pulse: list[Clip]
    ) -> Path:
        """Returns the folder that it is exported to."""
        rendered, recorded = ([song.clip for song in group] for group in songs)
        rendered += no_pulse
        run = Run(
            self._run_folder / f"{name}.pt", steps, peak_learning_rate=6e-4, weight_decay=0.02
        )
        train(network, run, lambda r: beat_losses(network, draw_batch(rendered, recorded, r), r))
        export_beat_network(network, self._run_folder / name)
        export_bar_network(self._starting_bar_network(), self._run_folder / name / "bar.onnx")
        return self._run_folder / name

    def teach_club_music(
        self, network: BeatNetwork, rendered: list[Clip], recorded: list[Clip]
    ) -> None:
        """Teaches the kick under loud off-beats, and holds the rest to what `network` says now."""

        def render() -> list[Clip]:
            rng = np.random.default_rng(0)
            scores = (club_track(rng) for _ in range(_CLUB_TRACKS))
            return [perform(s, "programmed", self.sources, rng).clip("programmed") for s in scores]

        club, teacher = self._cached("club", {"club": render}), copy.deepcopy(network).eval()
        no_pulse = [clip for clip in rendered if clip.beats is None]

        def losses(rng: Rng) -> dict[str, Tensor]:
            new = Batch(
                *(rows[:_CLUB_EXAMPLES] for rows in draw_batch(club + no_pulse[:1], club, rng))
            )
            old = draw_batch(rendered, recorded, rng)
            return beat_losses(network, new, rng) | departure_losses(network, teacher, old, rng)

        train(network, Run(self._run_folder / "club.pt", _CLUB_STEPS, 2e-4, 0.0), losses)
        # Half of the change is enough for the kick, and leaves other music as it was.
        average_with(network, teacher)

    def _starting_bar_network(self) -> BarNetwork:
        return load_bar_network(_STARTING_MODEL / "bar.onnx")

    def train_bar_networks(self, songs: Songs) -> tuple[BarNetwork, BarNetwork]:
        """One distilled from three teachers, and one that hears the beats in reverse."""

        def trained(
            name: str, steps: int, rate: float, seed: int, teachers: list[BarNetwork]
        ) -> BarNetwork:
            network = self._starting_bar_network()
            run = Run(self._run_folder / f"{name}.pt", steps, rate, 0.08, seed)
            train(network, run, partial(bar_losses, network, songs, teachers, name == "backward"))
            return network

        backward = trained("backward", _BACKWARD_BAR_STEPS, 3e-3, 0, [])
        # The high rate takes each teacher far from the start, so that they err differently.
        seeds = range(1, _NEW_TEACHERS + 1)
        teachers = [trained(f"teacher-{seed}", _BAR_STEPS, 4e-3, seed, []) for seed in seeds]
        return trained(
            "bar", _BAR_STEPS, 1.5e-3, 0, [*teachers, self._starting_bar_network()]
        ), backward

    def make_model(self) -> None:
        model, network = _STARTING_MODEL, load_beat_network(_STARTING_MODEL)
        for round_number, steps in enumerate(_BEAT_STEPS_BY_ROUND, 1):
            songs, no_pulse = self.material(model)
            model = self.train_beat_network(
                network, f"round-{round_number}", steps, songs, no_pulse
            )
        average_with(network, load_beat_network(_STARTING_MODEL))
        rendered, recorded = ([song.clip for song in group] for group in songs)
        self.teach_club_music(network, rendered + no_pulse, recorded)
        forward, backward = self.train_bar_networks(songs)
        export_beat_network(network, REPOSITORY / "models")
        export_bar_network(forward, REPOSITORY / "models/bar.onnx")
        export_bar_network(backward, REPOSITORY / "models/bar-backward.onnx")
        demo, fixture = REPOSITORY / "assets/demo.ogg", REPOSITORY / "tests/fixtures/parity.json"
        write_parity_fixture(network, (forward, backward), demo, fixture)
