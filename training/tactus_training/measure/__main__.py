"""`python -m tactus_training.measure`"""

import argparse
from pathlib import Path

from . import accuracy, calibration, cases, counts, dance, moving_tempo, rhythm, shows, songs, speed
from .peers import PEERS
from .program import REPOSITORY
from .scoring import track

parser = argparse.ArgumentParser(
    "python -m tactus_training.measure",
    description="Measures the release build, or the program that the variable TACTUS names, "
    "on folders of audio files, each with a .beats file.",
)
parser.add_argument(
    "what",
    choices=[
        "accuracy",
        "calibration",
        "moving",
        "shows",
        "counts",
        "dance",
        "songs",
        "speed",
        "clarity",
        "style",
        "matching",
    ],
)
parser.add_argument("folders", type=Path, nargs="+")
parser.add_argument("--model", type=Path, help="for accuracy: a folder of exported ONNX files")
parser.add_argument("--hindsight", action="store_true", help="for accuracy and calibration")
parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="for accuracy")
parser.add_argument("--misses", action="store_true", help="for accuracy: list each missed clip")
parser.add_argument("--every", type=int, default=1, help="for matching: query every Nth clip")
parser.add_argument("--tuning", action="store_true", help="for songs: the half that is not scored")
parser.add_argument(
    "--work", type=Path, default=REPOSITORY / "training/work/takes", help="for songs: keeps takes"
)
arguments = parser.parse_args()
flags = [f"--model={arguments.model}"] * bool(arguments.model) + [
    "--hindsight"
] * arguments.hindsight
match arguments.what:
    case "accuracy":
        for folder in arguments.folders:
            accuracy.compare(
                folder.name, track([folder], *flags), arguments.peers, arguments.misses
            )
    case "calibration":
        calibration.print_table(track(arguments.folders, *flags))
    case "moving":
        moving_tempo.print_figures(track(arguments.folders))
    case "shows":
        shows.print_figures(track(arguments.folders, "--rehearse-transport"))
    case "counts":
        cases.print_rows(counts.rows(track(arguments.folders)))
    case "dance":
        cases.print_rows(dance.rows(track(arguments.folders)))
    case "songs":
        for folder in arguments.folders:
            songs.print_figures(folder, arguments.tuning, arguments.work)
    case "speed":
        speed.benchmark(arguments.folders[0])
    case "clarity":
        rhythm.measure_clarity(arguments.folders)
    case "style":
        rhythm.measure_style(arguments.folders)
    case "matching":
        rhythm.measure_matching(arguments.folders, arguments.every)
