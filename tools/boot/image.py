"""The boot image of include/capos/boot.h: a manifest, the arguments and the program."""

import os
import struct
from collections.abc import Sequence
from typing import NamedTuple

from layout import Failure, Status

VERSION = 1
MAX_GRANTS = 32
MAX_ARGUMENT_BYTES = 3052
MAX_THREADS = 4096
HIGHEST_PRIORITY = 7
SEED_SERIALS = 1_000_000
INSPECT, SEEDED = 1, 2
MARKED, SILENT = 1, 2

# The name of each grant, and its cap_type.
AUTHORITIES = {
    "park-space": 1,
    "thread-spawner": 2,
    "thread-control": 3,
    "virtual-memory": 4,
    "console": 5,
    "timer": 6,
    "process-spawner": 7,
    "factory": 8,
    "irq-control": 9,
    "system-info": 10,
}

# The cap_boot_drill of each.
DRILLS = {
    "panic": 1,
    "write-code": 2,
    "execute-data": 3,
    "read-user": 4,
    "execute-user": 5,
    "overflow-stack": 6,
}


class Schedule(NamedTuple):
    """A cap_boot_schedule."""

    seed: int
    runs: int
    step_limit: int
    cpus: int
    flags: int


def build(program: bytes, argv: Sequence[str], grants: Sequence[str], thread_limit: int,
          drill: str | None, inspect: bool, schedule: Schedule | None) -> bytes:
    arguments = b"".join(os.fsencode(word) + b"\0" for word in argv)
    if len(arguments) > MAX_ARGUMENT_BYTES:
        raise Failure(Status.CANNOT_BOOT, f"the arguments take {len(arguments)} bytes, and a "
                      f"process has room for {MAX_ARGUMENT_BYTES}")
    header = struct.pack("<8s8I", b"capOSimg", VERSION, DRILLS[drill] if drill else 0, thread_limit,
                         HIGHEST_PRIORITY, len(arguments), len(program), len(grants),
                         (INSPECT if inspect else 0) | (SEEDED if schedule else 0))
    lines = [(name.encode(), AUTHORITIES[name]) for name in grants]
    lines += [(b"", 0)] * (MAX_GRANTS - len(lines))
    manifest = b"".join(struct.pack("<24sII", name, kind, 0) for name, kind in lines)
    plan = struct.pack("<3Q2I", *schedule) if schedule else b""
    return header + manifest + plan + arguments + program
