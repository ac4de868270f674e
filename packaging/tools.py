"""Runs the programs that packaging needs, and reports what goes wrong."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class PackagingError(Exception):
    """A failure whose message is all that the user needs."""


def output(*command: str) -> str:
    """Runs a command in the checkout, and gives its standard output, untranslated."""
    environment = {**os.environ, "LC_ALL": "C"}
    try:
        done = subprocess.run(
            command,
            cwd=ROOT,
            env=environment,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            check=False,
        )
    except OSError as error:
        raise PackagingError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode != 0:
        raise PackagingError(f"`{' '.join(command)}` exited with {done.returncode}")
    return done.stdout
