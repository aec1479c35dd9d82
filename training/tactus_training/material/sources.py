"""Where the training material comes from. The model card credits each source."""

import subprocess
import tarfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..geometry import SAMPLE_RATE_HZ, Array

INSTALLED_PACKAGES = (
    "mma libfluidsynth3 fluid-soundfont-gm musescore-general-soundfont timgm6mb-soundfont "
    "espeak-ng ffmpeg libopenmpt0 "
    # To build `tactus`, which labels the recordings.
    "cmake gcc libc6-dev make pkg-config libasound2-dev libjack-jackd2-dev"
).split()
RECORDING_PACKAGES = (
    "asterisk-moh-opsound-g722 colobot-common-sounds drascula-music extremetuxracer-data "
    "fillets-ng-data flare-game freedroidrpg-data gunroar-data hedgewars-data hyperrogue-music "
    "lincity-ng-data marsshooter-data megaglest-data mu-cade-data naev-data neverball-common "
    "nexuiz-music noiz2sa-data parsec47-data planetblupi-music-ogg rrootage-data "
    "singularity-music starfighter-data supertux-data supertuxkart-data titanion-data "
    "torus-trooper-data tumiki-fighters-data ufoai-music unknown-horizons warzone2100-music "
    "wesnoth-1.16-music widelands-data xmoto-data"
).split()
MODULE_PACKAGES = (
    "ironseed-data open-invaders-data pekka-kana-2-data pingus-data tecnoballz-data"
).split()
SAMPLE_PACKAGES = (
    "asterisk-core-sounds-en-g722 hydrogen-data hydrogen-drumkits libreoffice-common "
    "sonic-pi-samples"
).split()
SET_NAMES = ("groove_midi", "lakh", "openscore_lieder", "pop909")


@dataclass(frozen=True)
class Sources:
    sets: Path
    packages: Path

    def files(self, packages: list[str], *suffixes: str) -> list[Path]:
        return sorted(
            path
            for package in packages
            for path in (self.packages / package).rglob("*")
            if path.suffix.lower() in suffixes and path.is_file() and not path.is_symlink()
        )

    def fetch(self) -> None:
        """Installs the tools, and unpacks the data packages without installing them."""
        for name in SET_NAMES:
            if not (self.sets / name).is_dir():
                raise SystemExit(f"{self.sets / name}: no such folder; see docs/training.md")
        if subprocess.run(["dpkg", "-s", *INSTALLED_PACKAGES], capture_output=True).returncode:
            print("Installing", *INSTALLED_PACKAGES)
            subprocess.run(["apt-get", "update"], check=True)
            subprocess.run(["apt-get", "install", "-y", *INSTALLED_PACKAGES], check=True)
        self.packages.mkdir(parents=True, exist_ok=True)
        for package in RECORDING_PACKAGES + MODULE_PACKAGES + SAMPLE_PACKAGES:
            if not (self.packages / package).exists():
                self._unpack(package)
        if not self.lakh.exists():
            partial = self.lakh.with_suffix(".partial")
            with tarfile.open(self.sets / "lakh/clean_midi.tar.xz") as archive:
                archive.extractall(partial, filter="data")
            partial.rename(self.lakh)

    @property
    def lakh(self) -> Path:
        return self.packages / "lakh"

    def _unpack(self, package: str) -> None:
        print("Fetching", package)
        subprocess.run(["apt-get", "download", package], cwd=self.packages, check=True)
        archive = next(self.packages.glob(f"{package}_*.deb"))
        partial = self.packages / f"{package}.partial"
        subprocess.run(["dpkg-deb", "-x", archive, partial], check=True)
        for game_archive in list(partial.rglob("*.pk3")):
            with zipfile.ZipFile(game_archive) as game:
                music = [name for name in game.namelist() if name.endswith(".ogg")]
                game.extractall(game_archive.with_suffix(""), music)
        partial.rename(self.packages / package)
        archive.unlink()


def decode(path: Path | str, max_seconds: float = 600) -> Array:
    """Any audio file as mono at the training rate."""
    command = ["ffmpeg", "-v", "error", "-i", str(path), "-t", str(max_seconds), "-vn", "-ac", "1"]
    command += ["-ar", str(SAMPLE_RATE_HZ), "-f", "f32le", "-"]
    return np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, "<f4")
