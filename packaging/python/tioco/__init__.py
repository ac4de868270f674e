"""Finds the tioco executable, for a Python program that wants to start it."""

from importlib.metadata import distributions
from pathlib import Path

__all__ = ["find_executable"]


def find_executable() -> Path:
    """Gives the executable that was installed with this module, whether or not it is on PATH."""
    site = Path(__file__).absolute().parent.parent
    # `pip install --target` moves the executable here, and leaves its old place in the record.
    candidates = [site / "bin" / "tioco"]
    for distribution in distributions(name="tioco", path=[str(site)]):
        candidates += [site / file for file in distribution.files or [] if file.name == "tioco"]
    for candidate in candidates:
        if candidate.is_file():
            return candidate.resolve()
    raise FileNotFoundError(f"the executable of the tioco in {site} is missing: install it again")
