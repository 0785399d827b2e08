"""Debian's cloud kernel, fetched with apt and unpacked but never installed, and its initramfs."""

import re
import subprocess
import tempfile
from pathlib import Path

from bench.common import Failure

META_PACKAGE = "linux-image-cloud-amd64"
COMMAND_LINE = "console=ttyS0 quiet mitigations=off panic=-1"


def check(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, errors="replace", check=False)
    if done.returncode != 0:
        raise Failure(f"{command[0]} exited with status {done.returncode}:\n{done.stderr.rstrip()}")
    return done.stdout


def package_name() -> str:
    try:
        found = re.search(r"linux-image-\d\S+", check("apt-cache", "depends", META_PACKAGE))
    except (Failure, OSError):
        found = None
    if not found:
        raise Failure(f"apt knows no {META_PACKAGE}: run `apt-get update`, or name a kernel with "
                      "--linux")
    return found[0]


def fetch(cache: Path) -> Path:
    """The kernel in `cache`, which is downloaded if none is there."""
    if not any(cache.glob("vmlinuz-*")):
        cache.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as name:
            work = Path(name)
            check("apt-get", "download", package_name(), cwd=work)
            check("dpkg-deb", "--extract", next(work.glob("*.deb")), work)
            kernel = next(work.glob("boot/vmlinuz-*"))
            kernel.rename(cache / kernel.name)
    return max(cache.glob("vmlinuz-*"))


def cpio_entry(name: str, mode: int, data: bytes) -> bytes:
    """In the "newc" format. The fields that matter are the mode, the links and the two sizes."""
    fields = (1, mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(name) + 1, 0)
    head = ("070701" + "".join(f"{field:08x}" for field in fields) + name + "\0").encode()
    return b"".join(part + bytes(-len(part) % 4) for part in (head, data))


def initramfs(init: Path) -> bytes:
    return cpio_entry("init", 0o100755, init.read_bytes()) + cpio_entry("TRAILER!!!", 0, b"")
