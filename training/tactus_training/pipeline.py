"""From the sources to the shipped model. A stage whose file exists is skipped."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from .clip import Clip, frame_seconds, load_clips, save_clips
from .export import export, write_parity_fixture
from .grid_labels import label_by_grid
from .hindsight import Hindsight
from .network import Network
from .path_labels import label_by_path
from .recordings import cut_passages, play_modules
from .render import Kind, render_shard
from .sources import RECORDING_PACKAGES, Sources
from .style import measure_style
from .train import Run, load_network, train

REPOSITORY = Path(__file__).parents[2]
_SHARDS = 48
_TEACHER_SHARDS = 20
_HELD_OUT_SHARDS = 3
_STYLE_SHARDS = 14
_HARD_SHARDS = 8
_FINAL_SEEDS = (7, 8)
_SOFT_ATTACK_SECONDS = 0.025


@dataclass(frozen=True)
class Workshop:
    """A folder of intermediate results."""

    folder: Path
    sources: Sources

    @property
    def runs(self) -> Path:
        (self.folder / "runs").mkdir(parents=True, exist_ok=True)
        return self.folder / "runs"

    def _shards(self, kind: Kind, count: int) -> list[Clip]:
        name = kind.name.lower()
        paths = [self.folder / name / f"{seed:04}.clips" for seed in range(count)]
        for seed, path in enumerate(tqdm(paths, name)):
            if not path.exists():
                render_shard(path, seed, self.sources, kind)
        return load_clips(paths)

    def exactly_labelled(self, shards: int = _SHARDS) -> list[Clip]:
        modules = self.folder / "modules.clips"
        if not modules.exists():
            play_modules(modules, self.sources)
        return load_clips([modules]) + self._shards(Kind.RENDERED, shards)

    def model_labelled(self, labeller: Run) -> list[Clip]:
        network = load_network(labeller)
        label = label_by_path if isinstance(network, Hindsight) else label_by_grid
        folder = self.folder / f"labelled_by_{labeller.checkpoint.stem}"
        for package in tqdm(RECORDING_PACKAGES, folder.name):
            passages = self.folder / "passages" / f"{package}.clips"
            if not passages.exists():
                cut_passages(passages, package, self.sources)
            if not (folder / passages.name).exists():
                clips = [clip for whole in load_clips([passages]) for clip in label(network, whole)]
                save_clips(folder / passages.name, clips)
        return load_clips(folder.glob("*.clips"))

    def train_base(self) -> Run:
        """Teacher, student and warp: each goes on from the one before."""
        teacher = Run(self.runs / "teacher.pt", 4500)
        train(teacher, self.exactly_labelled(_TEACHER_SHARDS), [])
        rendered = self.exactly_labelled()
        student = _continued(teacher, "student", steps=9000, seed=1, real_share=0.4)
        train(student, rendered, self.model_labelled(teacher))
        warped = _continued(
            student, "warped", steps=8000, seed=2, peak_learning_rate=2.5e-3, warp_share=0.5
        )
        train(warped, rendered, self.model_labelled(student))
        return warped

    def all_exactly_labelled(self) -> list[Clip]:
        rendered = self.exactly_labelled() + self._shards(Kind.HARD, _HARD_SHARDS)
        rendered += self._shards(Kind.STYLES, _STYLE_SHARDS)
        return [_on_perceived_attacks(clip) for clip in rendered]

    def _hindsight_labelled(self, base: Run, rendered: list[Clip], real: list[Clip]) -> list[Clip]:
        hindsight = _continued(
            base,
            "hindsight",
            steps=11000,
            seed=6,
            peak_learning_rate=4e-3,
            real_share=0.36,
            warp_share=0.6,
            style_weight=0.1,
            read_frames=(90, 150, 210, 270, 330),
            network_class=Hindsight,
        )
        train(hindsight, rendered, real)
        return self.model_labelled(hindsight)

    def finish(self, base: Run) -> None:
        """Writes the model to `models/`, and each of the two seeds' to the work folder."""
        rendered, real = self.all_exactly_labelled(), self.model_labelled(base)
        long = _continued(base, "long", steps=17000, seed=5, real_share=0.36)
        train(long, rendered, real)
        real += self._hindsight_labelled(base, rendered, real)
        finals = []
        for seed in _FINAL_SEEDS:
            run = _continued(
                long,
                f"final-{seed}",
                steps=9000,
                seed=seed,
                peak_learning_rate=1.8e-3,
                real_share=0.5,
            )
            train(run, rendered, real)
            finals.append(load_network(run))
            export(finals[-1], self.folder / f"seed-{seed}")
        network = _averaged(finals)
        export(network, REPOSITORY / "models")
        write_parity_fixture(
            network, REPOSITORY / "assets/demo.ogg", REPOSITORY / "tests/fixtures/parity.json"
        )
        measure_style(network, self._shards(Kind.HELD_OUT, _HELD_OUT_SHARDS), rendered)


def _continued(run: Run, name: str, **changes: Any) -> Run:
    return replace(
        run, checkpoint=run.checkpoint.with_stem(name), start_from=run.checkpoint, **changes
    )


def _on_perceived_attacks(clip: Clip) -> Clip:
    """Strings, winds and voices are heard to start some time after their note-on."""
    if clip.source != "lieder" or clip.beats is None:
        return clip
    seconds = frame_seconds(len(clip.beats))
    return replace(clip, beats=np.interp(seconds - _SOFT_ATTACK_SECONDS, seconds, clip.beats))


def _averaged(networks: list[Network]) -> Network:
    """Runs that began from the same weights can be averaged, which acts as a small ensemble."""
    states = [network.state_dict() for network in networks]
    mean = {name: torch.stack([s[name].float() for s in states]).mean(0) for name in states[0]}
    networks[0].load_state_dict(mean)
    return networks[0]
