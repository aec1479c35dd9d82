"""From the sources to the shipped model. A stage whose file exists is skipped."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import torch
from tqdm import tqdm

from .clip import Clip, load_clips, save_clips
from .labels.bar_lines import without_a_doubtful_bar_line
from .labels.grid import label_by_grid
from .material.recordings import passages, play_modules
from .material.render import render_shard
from .material.sources import RECORDING_PACKAGES, Sources
from .model.bar_batches import Song, bar_losses
from .model.bar_network import BarNetwork
from .model.beat_batches import draw_batch
from .model.beat_loss import beat_losses
from .model.beat_network import BeatNetwork
from .model.export import export, write_parity_fixture
from .model.from_onnx import load_beat_network
from .model.train import Run, train

REPOSITORY = Path(__file__).parents[2]
_FIRST_MODEL = REPOSITORY / "tests/fixtures/model-0.1"
_SHARDS = 56
_BEAT_STEPS = 18_000
_BAR_STEPS = 12_000
_BAR_WIDTH = 128
# Small and briefly trained, so that it cannot learn a wrong label by heart.
_CHECKER_STEPS = 1500
_CHECKER_WIDTH = 64


@dataclass(frozen=True)
class Workshop:
    """A folder of intermediate results."""

    folder: Path
    sources: Sources

    def _kept(self, stage: str, makers: Mapping[str, Callable[[], list[Clip]]]) -> list[Clip]:
        paths = [self.folder / stage / f"{name}.clips" for name in makers]
        for path, make in zip(tqdm(paths, stage), makers.values(), strict=True):
            if not path.exists():
                save_clips(path, make())
        return load_clips(paths)

    def rendered(self) -> list[Clip]:
        shards = {
            f"{seed:04}": partial(render_shard, seed, self.sources) for seed in range(_SHARDS)
        }
        return self._kept("rendered", shards)

    def recorded(self) -> list[Clip]:
        labeller = load_beat_network(_FIRST_MODEL)

        def labelled(package: str) -> list[Clip]:
            unlabelled = passages(package, self.sources)
            return [clip for passage in unlabelled for clip in label_by_grid(labeller, passage)]

        makers: dict[str, Callable[[], list[Clip]]] = {
            package: partial(labelled, package) for package in RECORDING_PACKAGES
        }
        return self._kept("recorded", makers | {"modules": partial(play_modules, self.sources)})

    def bar_network(
        self, name: str, width: int, steps: int, rendered: list[Song], recorded: list[Song]
    ) -> BarNetwork:
        torch.manual_seed(0)
        network = BarNetwork(width)
        run = Run(self.folder / f"{name}.pt", steps, peak_learning_rate=4e-3, weight_decay=0.08)
        train(network, run, partial(bar_losses, network, rendered, recorded))
        return network

    def beat_network(self, rendered: list[Clip], recorded: list[Clip]) -> BeatNetwork:
        network = load_beat_network(_FIRST_MODEL)
        run = Run(self.folder / "beat.pt", _BEAT_STEPS, peak_learning_rate=1e-3, weight_decay=0.02)
        train(
            network, run, lambda rng: beat_losses(network, draw_batch(rendered, recorded, rng), rng)
        )
        return network

    def checked_material(self) -> tuple[list[Song], list[Song], list[Clip]]:
        """Rendered and recorded songs without their doubtful bar lines, and clips with no pulse."""
        clips = self.rendered()
        rendered, recorded = (
            [Song.of(clip) for clip in group if clip.beats is not None]
            for group in (clips, self.recorded())
        )
        checker = self.bar_network("checker", _CHECKER_WIDTH, _CHECKER_STEPS, rendered, recorded)
        return (
            [without_a_doubtful_bar_line(checker, song, False) for song in rendered],
            [without_a_doubtful_bar_line(checker, song, True) for song in recorded],
            [clip for clip in clips if clip.beats is None],
        )

    def make_model(self) -> None:
        rendered, recorded, no_pulse = self.checked_material()
        bar_network = self.bar_network("bar", _BAR_WIDTH, _BAR_STEPS, rendered, recorded)
        network = self.beat_network(
            [song.clip for song in rendered] + no_pulse, [song.clip for song in recorded]
        )
        export(network, bar_network, REPOSITORY / "models")
        demo, fixture = REPOSITORY / "assets/demo.ogg", REPOSITORY / "tests/fixtures/parity.json"
        write_parity_fixture(network, bar_network, demo, fixture)
