#!/usr/bin/env python3
"""Builds tioco, and packs it with Z3 and every licence into an archive that runs in any folder."""

import shutil
import tarfile
import tempfile
from pathlib import Path

from release import Release, main
from tools import ROOT


def pack(release: Release, folder: Path) -> Path:
    name = f"tioco-{release.package['version']}-{release.executable.target}"
    path = folder / f"{name}.tar.gz"
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch, name)
        executable, z3, licences = top / "bin/tioco", top / release.z3_place, top / "licenses"
        for inner in (executable.parent, z3.parent, licences):
            inner.mkdir(parents=True)
        executable.write_bytes(release.executable.relocatable())
        executable.chmod(0o755)
        shutil.copy(release.z3.path, z3)
        for file, text in release.notices.items():
            (licences / file).write_text(text, encoding="utf-8")
        for file in ("README.md", "LICENSE-MIT", "LICENSE-APACHE"):
            shutil.copy(ROOT / file, top)
        shutil.copytree(ROOT / "docs", top / "docs")
        # The default level, 9, is much slower and saves little.
        with tarfile.open(path, "w:gz", compresslevel=6) as archive:
            archive.add(top, arcname=name)
    return path


if __name__ == "__main__":
    main(__doc__, pack)
