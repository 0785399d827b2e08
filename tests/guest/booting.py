"""Runs capos-boot for a test."""

import contextlib
import os
import shlex
import subprocess
import tempfile
import unittest
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["PARK_BUILD"])
CAPOS_BOOT = BUILD / "tools/boot/capos-boot"
PROGRAMS = BUILD / "tests/guest"
ENDINGS = PROGRAMS / "endings.elf"

WATCHDOG_SECONDS = 120
CPU_COUNTS = ("1", "4")


def command(*arguments: str | Path, tool: Path = CAPOS_BOOT) -> list[str | Path]:
    return [tool, "--timeout", str(WATCHDOG_SECONDS), *arguments]


def run(argv: list[str | Path], **options: Any) -> "subprocess.CompletedProcess[str]":
    """Latin-1 keeps every byte, and so does decoding here and not in a text stream."""
    done = subprocess.run(argv, stdin=subprocess.DEVNULL, capture_output=True, check=False,
                          timeout=2 * WATCHDOG_SECONDS, **options)
    done.stdout, done.stderr = done.stdout.decode("latin-1"), done.stderr.decode("latin-1")
    return done


@contextlib.contextmanager
def started(*arguments: str | Path, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command(*arguments), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def under_gdb(tool: "subprocess.Popen[str]", steps: Iterable[str]) -> str:
    """Attaches as a capos-boot that was started with --gdb says to. Returns gdb's output."""
    assert tool.stderr
    tool.stderr.readline()
    attach = shlex.split(tool.stderr.readline())
    return run([*attach, "-batch", "-nx", f"-iex=set remotetimeout {WATCHDOG_SECONDS}",
                *(f"-ex={step}" for step in steps)]).stdout


class GuestTest(unittest.TestCase):
    def boot(self, *arguments: str | Path, status: int = 0, says: str = "",
             tool: Path = CAPOS_BOOT, **options: Any) -> str:
        """Checks the status, and that standard error matches `says`. Returns standard output."""
        done = run(command(*arguments, tool=tool), **options)
        self.assertEqual(done.returncode, status, f"\n{done.stdout[-2000:]}\n{done.stderr}")
        self.assertRegex(done.stderr, says or r"\A\Z")
        return done.stdout

    def scratch(self) -> Path:
        folder = tempfile.TemporaryDirectory(prefix="guest, test ")
        self.addCleanup(folder.cleanup)
        return Path(folder.name)

    def write(self, name: str, content: bytes) -> Path:
        path = self.scratch() / name
        path.write_bytes(content)
        return path
