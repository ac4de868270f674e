"""What the archive and the wheel both hold: the executable, its Z3, and the licences."""

import argparse
import json
import posixpath
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import binary
from binary import ORIGINS, Binary
from tools import ROOT, PackagingError, output

Z3_COPYRIGHT = "Z3\nCopyright (c) Microsoft Corporation\nAll rights reserved.\nMIT License\n\n"


@dataclass(frozen=True)
class Release:
    """One build of tioco, ready to pack."""

    executable: Binary
    z3: Binary
    #: Where `bin/tioco` looks for Z3, from the folder that holds `bin`.
    z3_place: str
    #: tioco's entry in `cargo metadata`.
    package: dict[str, Any]
    #: The licences of what is linked in, by file name.
    notices: dict[str, str]


def build() -> Path:
    """Builds the executable. Cargo does nothing if the other script has just built it."""
    lines = output(
        "cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"
    )
    messages: list[dict[str, Any]] = [json.loads(line) for line in lines.splitlines()]
    return Path(next(it["executable"] for it in messages if it.get("executable")))


def find_z3(executable: Binary) -> tuple[Path, str]:
    """Gives the Z3 that an executable loads here, and the place for it in a package.

    The name is the one that the executable asks for: `libz3.so.5.4` on Linux, but `libz3.dylib`,
    with no version, on macOS.
    """
    name = next((it for it in executable.libraries if it.startswith("libz3.")), None)
    relative = [it.split("/", 1)[1] for it in executable.rpaths if it.startswith(ORIGINS)]
    if name is None or not relative:
        raise PackagingError(f"{executable.path}: not tioco, since it looks for no Z3 beside it")
    folders = [Path(it) for it in executable.rpaths if not it.startswith(ORIGINS)]
    folders += [executable.path.parent / it for it in relative]
    for folder in folders:
        if (folder / name).is_file():
            return folder / name, posixpath.normpath(f"bin/{relative[0]}/{name}")
    raise PackagingError(
        f"{executable.path}: its {name} is not in {' or '.join(map(str, folders))}"
    )


def notices(packages: list[dict[str, Any]], target: str) -> dict[str, str]:
    """Gathers the licences of Z3, whose wheel holds no copy of its own, and of the crates."""
    tree = ("cargo", "tree", "--locked", "--edges=normal", "--prefix=none", "--format={p}")
    linked = {" ".join(it.split()[:2]) for it in output(*tree, f"--target={target}").splitlines()}
    crates = []
    for package in packages:
        title = f"{package['name']} v{package['version']}"
        if package["source"] is None or title not in linked:
            continue
        crates.append(f"==== {title}: {package['license']}\n\n")
        for file in sorted(Path(package["manifest_path"]).parent.iterdir()):
            if file.is_file() and file.name.upper().startswith(("LICEN", "COPYING", "NOTICE")):
                crates.append(file.read_text(encoding="utf-8", errors="replace") + "\n")
    mit = (ROOT / "LICENSE-MIT").read_text(encoding="utf-8")
    return {
        "Z3.txt": Z3_COPYRIGHT + mit[mit.index("Permission is hereby") :],
        "crates.txt": "".join(crates),
    }


def main(description: str, pack: Callable[[Release, Path], Path]) -> None:
    """The command line of both scripts. `pack` writes a file in a folder, and gives its path."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="where to write it (default: Cargo's target folder)"
    )
    parser.add_argument(
        "--executable",
        type=Path,
        metavar="FILE",
        help="pack this tioco, built from this checkout, instead of building one",
    )
    arguments = parser.parse_args()
    try:
        executable = binary.read((arguments.executable or build()).resolve())
        z3, z3_place = find_z3(executable)
        platform = f"--filter-platform={executable.target}"
        cargo = json.loads(output("cargo", "metadata", "--locked", "--format-version=1", platform))
        release = Release(
            executable,
            binary.read(z3),
            z3_place,
            package=next(it for it in cargo["packages"] if it["name"] == "tioco"),
            notices=notices(cargo["packages"], executable.target),
        )
        folder = arguments.folder or Path(cargo["target_directory"])
        folder.mkdir(parents=True, exist_ok=True)
        print(pack(release, folder))
    except (PackagingError, OSError) as error:
        sys.exit(f"error: {error}")
