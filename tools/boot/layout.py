"""Where the kernel and the runtime are, and how capos-boot reports that it cannot go on."""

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

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status
