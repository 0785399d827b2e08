"""Where the kernel and the runtime are, and how capos-boot speaks for itself."""

import contextlib
import os
import select
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple


class Layout(NamedTuple):
    """Of a build directory or an installation."""

    version: str
    kernel: Path
    programs: Path
    libraries: Path
    script: Path
    headers: tuple[Path, ...]
    musl_headers: Path

    def bundled(self) -> dict[str, Path]:
        return {path.stem: path for path in sorted(self.programs.glob("*.elf"))}


class Status(IntEnum):
    """The exit statuses that are not the program's own. Most are those of timeout(1) and sh."""

    PANIC = 123
    TIMEOUT = 124
    CANNOT_BOOT = 125
    BAD_PROGRAM = 126
    NOT_FOUND = 127
    FAULT = 139


class Failure(Exception):
    """The message has all that the user needs to see."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def writer_to(descriptor: int) -> Callable[[bytes], None]:
    def write(data: bytes) -> None:
        while data:
            # The descriptor may have been left non-blocking by whoever shares it.
            select.select([], [descriptor], [])
            data = data[os.write(descriptor, data):]
    return write


def write_to_stderr(text: str) -> None:
    """If nobody reads it, the exit status still tells."""
    with contextlib.suppress(OSError):
        writer_to(2)(os.fsencode(text))


def say(text: str) -> None:
    write_to_stderr(f"capos-boot: {text}\n")
