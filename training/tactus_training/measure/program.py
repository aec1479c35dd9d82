"""Runs the release build of `tactus`."""

import functools
import json
import os
import subprocess
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).parents[3]


def build_program() -> None:
    if "TACTUS" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=REPOSITORY, check=True)


@functools.cache
def program() -> Path:
    if named := os.environ.get("TACTUS"):
        return Path(named)
    command = ["cargo", "metadata", "--format-version", "1", "--no-deps"]
    metadata = json.loads(subprocess.check_output(command, cwd=REPOSITORY))
    path = Path(metadata["target_directory"], "release", "tactus")
    if not path.exists():
        raise SystemExit(f"{path} is missing; run `cargo build --release`")
    return path


def json_lines(*arguments: str | Path) -> list[Any]:
    done = subprocess.run([program(), *arguments, "--format", "json"], stdout=subprocess.PIPE)
    if done.returncode:
        raise SystemExit(done.returncode)
    return [json.loads(line) for line in done.stdout.splitlines()]
