#!/usr/bin/env python3
"""Builds tioco, and packs it with Z3 and every licence into a wheel for `pip install`."""

# An installer puts the wheel's `scripts` into PREFIX/bin and its `data` into PREFIX, which gives
# the layout of the archive. So the command is the executable itself, and starts no Python.
#
# The wheel holds Z3 instead of depending on `z3-solver`. That package's folder changes with the
# version of Python, so no rpath could name it, and a pin would clash with the user's own Z3.

import base64
import hashlib
import re
import stat
import zipfile
from pathlib import Path

from release import Release, main
from tools import ROOT

MODULE = ROOT / "packaging/python/tioco"


def platform_tag(release: Release) -> str:
    """Names the oldest system that can load both the executable and Z3."""
    arch = release.executable.arch
    floor = max(release.executable.floor, release.z3.floor)
    if release.executable.is_macos:
        # Since macOS 11, installers accept no tag with a minor version other than 0.
        major, minor = floor if floor < (11, 0) else (floor[0], 0)
        return f"macosx_{major}_{minor}_{arch.replace('aarch64', 'arm64')}"
    # build.rs names the folder after the official wheel, whose tag covers the C++ runtime too.
    official = re.fullmatch(r"z3-[\d.]+-manylinux_(\d+)_(\d+)_\w+", release.z3.path.parent.name)
    if official is None:
        # Any other Z3 may need libraries that a manylinux system does not promise.
        return f"linux_{arch}"
    major, minor = max(floor, (int(official[1]), int(official[2])))
    return f"manylinux_{major}_{minor}_{arch}"


def python_version(cargo_version: str) -> str:
    """Spells a pre-release as Python does: `1.0.0-rc.1` is `1.0.0rc1`."""
    stages = {"alpha": "a", "beta": "b", "rc": "rc", "dev": ".dev"}
    pattern = rf"-({'|'.join(stages)})\.?(\d*)"
    return re.sub(pattern, lambda it: stages[it[1]] + (it[2] or "0"), cargo_version)


def headers(*fields: tuple[str, str]) -> str:
    return "".join(f"{name}: {value}\n" for name, value in fields)


def metadata(release: Release, version: str, licences: list[str]) -> str:
    fields = headers(
        ("Metadata-Version", "2.4"),
        ("Name", "tioco"),
        ("Version", version),
        ("Summary", release.package["description"]),
        ("Keywords", ",".join(release.package["keywords"])),
        ("License-Expression", release.package["license"]),
        *(("License-File", file) for file in licences),
        ("Classifier", "Programming Language :: Rust"),
        ("Classifier", "Topic :: Software Development :: Testing"),
        ("Requires-Python", ">=3.8"),
        ("Description-Content-Type", "text/markdown"),
    )
    return f"{fields}\n{(ROOT / 'README.md').read_text(encoding='utf-8')}"


def record(files: dict[str, bytes], own_name: str) -> str:
    """Lists each file with its hash and size. The list names itself, with neither."""
    lines = []
    for name, contents in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=")
        lines.append(f"{name},sha256={digest.decode()},{len(contents)}\n")
    return "".join(lines) + f"{own_name},,\n"


def pack(release: Release, folder: Path) -> Path:
    version, tag = python_version(release.package["version"]), f"py3-none-{platform_tag(release)}"
    data, info = f"tioco-{version}.data", f"tioco-{version}.dist-info"
    executable = f"{data}/scripts/tioco"
    licences = {file: (ROOT / file).read_bytes() for file in ("LICENSE-APACHE", "LICENSE-MIT")}
    licences |= {file: text.encode() for file, text in release.notices.items()}

    files = {f"tioco/{it.name}": it.read_bytes() for it in sorted(MODULE.iterdir()) if it.is_file()}
    files[executable] = release.executable.relocatable()
    files[f"{data}/data/{release.z3_place}"] = release.z3.path.read_bytes()
    files |= {f"{info}/licenses/{file}": contents for file, contents in licences.items()}
    files[f"{info}/METADATA"] = metadata(release, version, list(licences)).encode()
    files[f"{info}/WHEEL"] = headers(
        ("Wheel-Version", "1.0"), ("Generator", "tioco"), ("Root-Is-Purelib", "false"), ("Tag", tag)
    ).encode()
    files[f"{info}/RECORD"] = record(files, f"{info}/RECORD").encode()

    path = folder / f"tioco-{version}-{tag}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, contents in files.items():
            # An entry made this way has a fixed date, so the same files give the same wheel.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFREG | (0o755 if name == executable else 0o644)) << 16
            wheel.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    main(__doc__, pack)
