#!/usr/bin/env python3
"""Builds tioco, and packs it with Z3 and every licence into an archive that runs anywhere."""

import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
Z3_COPYRIGHT = "Z3\nCopyright (c) Microsoft Corporation\nAll rights reserved.\nMIT License\n\n"


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def build() -> tuple[Path, Path]:
    """Gives the executable, and the folder of the Z3 that it was linked with."""
    lines = output(
        "cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"
    )
    messages: list[dict[str, Any]] = [json.loads(line) for line in lines.splitlines()]
    executable = next(it["executable"] for it in messages if it.get("executable"))
    variables = dict(pair for it in messages for pair in it.get("env", []))
    return Path(executable), Path(variables["TIOCO_Z3_LINKED"])


def copy_licences(folder: Path, packages: list[dict[str, Any]]) -> None:
    folder.mkdir()
    mit = (ROOT / "LICENSE-MIT").read_text()
    (folder / "Z3.txt").write_text(Z3_COPYRIGHT + mit[mit.index("Permission is hereby") :])
    linked = output("cargo", "tree", "--locked", "--edges=normal", "--prefix=none", "--format={p}")
    wanted = {" ".join(line.split()[:2]) for line in linked.splitlines()}
    with (folder / "crates.txt").open("w") as notices:
        for package in packages:
            title = f"{package['name']} v{package['version']}"
            if package["source"] is None or title not in wanted:
                continue
            notices.write(f"==== {title}: {package['license']}\n\n")
            for file in sorted(Path(package["manifest_path"]).parent.iterdir()):
                if file.is_file() and file.name.upper().startswith(("LICEN", "COPYING", "NOTICE")):
                    notices.write(file.read_text(errors="replace") + "\n")


def main() -> None:
    executable, z3 = build()
    host = output("rustc", "-vV").split("host: ")[1].split()[0]
    metadata = json.loads(
        output("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={host}")
    )
    version = next(it["version"] for it in metadata["packages"] if it["name"] == "tioco")
    name = f"tioco-{version}-{host}"
    destination = Path(sys.argv[1] if len(sys.argv) > 1 else metadata["target_directory"])
    destination.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch, name)
        for folder in ("bin", "lib/tioco"):
            (top / folder).mkdir(parents=True)
        shutil.copy(executable, top / "bin")
        # The longest name is the versioned one, by which the executable asks for the library.
        libraries = [*z3.glob("libz3.so*"), *z3.glob("libz3*.dylib")]
        shortest = min(len(it.name) for it in libraries)
        for library in [it for it in libraries if len(it.name) > shortest] or libraries:
            shutil.copy(library, top / "lib/tioco")
        for file in ("README.md", "LICENSE-MIT", "LICENSE-APACHE"):
            shutil.copy(ROOT / file, top)
        shutil.copytree(ROOT / "docs", top / "docs")
        copy_licences(top / "licenses", metadata["packages"])
        with tarfile.open(destination / f"{name}.tar.gz", "w:gz") as archive:
            archive.add(top, arcname=name)
    print(destination / f"{name}.tar.gz")


if __name__ == "__main__":
    main()
