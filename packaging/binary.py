"""Reads what an executable or a shared library asks of the dynamic loader."""

import re
from dataclasses import dataclass
from pathlib import Path

from tools import PackagingError, output

# How a 64-bit little-endian file starts, and the codes of the two processors in its header.
ELF_MAGIC = b"\x7fELF\x02\x01"
ELF_MACHINES = {62: "x86_64", 183: "aarch64"}
MACH_O_MAGIC = b"\xcf\xfa\xed\xfe"
MACH_O_MACHINES = {0x01000007: "x86_64", 0x0100000C: "aarch64"}

# How an rpath names the executable's own folder, on Linux and on macOS.
ORIGINS = ("$ORIGIN/", "@executable_path/")


@dataclass(frozen=True)
class Binary:
    """An ELF or Mach-O file."""

    path: Path
    #: As Rust names it: `x86_64` or `aarch64`.
    arch: str
    is_macos: bool
    #: The file names of the libraries that it loads, such as `libz3.so.5.4`.
    libraries: list[str]
    #: The folders in which the loader looks for them, in order.
    rpaths: list[str]
    #: The oldest glibc or macOS that it runs on. It is (0, 0) if the file names none.
    floor: tuple[int, int]

    @property
    def target(self) -> str:
        """Rust's name for the platform."""
        if self.is_macos:
            return f"{self.arch}-apple-darwin"
        return f"{self.arch}-unknown-linux-{'gnu' if 'libc.so.6' in self.libraries else 'musl'}"

    def relocatable(self) -> bytes:
        """Gives the file's contents, without the rpaths into the machine that built it.

        Whoever could create such a folder on a user's machine could have a library loaded from it.
        A Mach-O file keeps them, because a change would break its signature.
        """
        contents = self.path.read_bytes()
        kept = ":".join(it for it in self.rpaths if it.startswith(ORIGINS)).encode()
        whole = ":".join(self.rpaths).encode()
        if self.is_macos or kept == whole:
            return contents
        if contents.count(whole + b"\0") != 1:
            raise PackagingError(f"{self.path}: cannot tell where its rpath is stored")
        # The string ends sooner, and every byte after its new end stays where it was, since the
        # linker may have made another string share the tail.
        return contents.replace(whole + b"\0", kept + b"\0" + whole[len(kept) + 1 :] + b"\0")


def read(path: Path) -> Binary:
    """Inspects a file with `readelf` or `otool`, which come with the linker."""
    with path.open("rb") as file:
        header = file.read(20)
    arch = ELF_MACHINES.get(int.from_bytes(header[18:20], "little"))
    if header.startswith(ELF_MAGIC) and arch:
        return read_elf(path, arch)
    arch = MACH_O_MACHINES.get(int.from_bytes(header[4:8], "little"))
    if header.startswith(MACH_O_MAGIC) and arch:
        return read_mach_o(path, arch)
    raise PackagingError(f"{path}: not a binary for Linux or macOS on x86-64 or ARM64")


def read_elf(path: Path, arch: str) -> Binary:
    text = output("readelf", "--wide", "--dynamic", "--version-info", str(path))
    lists = re.findall(r"\((?:RUNPATH|RPATH)\).*?\[(.*)\]", text)
    return Binary(
        path,
        arch,
        is_macos=False,
        libraries=re.findall(r"\(NEEDED\).*?\[(.*)\]", text),
        rpaths=lists[0].split(":") if lists else [],
        floor=newest(re.findall(r"Name: GLIBC_(\d+)\.(\d+)", text)),
    )


def read_mach_o(path: Path, arch: str) -> Binary:
    text = output("otool", "-l", str(path))

    def field(command: str, name: str, value: str = r"(.*) \(offset") -> str:
        """A pattern for a field of a load command, which otool prints as one field a line."""
        return rf"cmd {command}\n(?: .*\n)*? +{name} {value}"

    version = field("LC_(?:BUILD_VERSION|VERSION_MIN_MACOSX)", "(?:minos|version)", r"(\d+)\.(\d+)")
    return Binary(
        path,
        arch,
        is_macos=True,
        libraries=[Path(it).name for it in re.findall(field("LC_LOAD_DYLIB", "name"), text)],
        rpaths=re.findall(field("LC_RPATH", "path"), text),
        floor=newest(re.findall(version, text)),
    )


def newest(versions: list[tuple[str, str]]) -> tuple[int, int]:
    return max(((int(major), int(minor)) for major, minor in versions), default=(0, 0))
