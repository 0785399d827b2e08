"""QEMU's monitor, through which capos-boot stops a machine and reads its memory."""

import json
import socket
import struct
from pathlib import Path
from typing import Any

PAGE = 4096
PATIENCE_SECONDS = 60

PRESENT = 1
ORDINARY_RAM = 0x400  # the kernel's own bit: a read of it disturbs no device
FRAME = 0x000f_ffff_ffff_f000
USER_END = 1 << 47


class Unreadable(Exception):
    """The guest has no such memory, or QEMU has gone."""


class Monitor:
    def __init__(self, folder: Path) -> None:
        self.ours, self.theirs = socket.socketpair()
        self.ours.settimeout(PATIENCE_SECONDS)
        self.answers = self.ours.makefile("rb")
        self.greeted = False
        self.scratch = folder / "page"
        self.pages: dict[int, bytes] = {}

    def arguments(self) -> list[str]:
        return ["-chardev", f"socket,id=monitor,fd={self.theirs.fileno()}",
                "-mon", "chardev=monitor,mode=control"]

    def close(self) -> None:
        self.answers.close()
        self.ours.close()
        self.theirs.close()

    def ask(self, command: str, **arguments: str | int) -> Any:
        if not self.greeted:
            self.greeted = True
            self.ask("qmp_capabilities")
        try:
            self.ours.sendall(json.dumps({"execute": command, "arguments": arguments}).encode())
            for line in self.answers:
                answer = json.loads(line)
                if "return" in answer:
                    return answer["return"]
                if "error" in answer:
                    break
        except OSError as error:
            raise Unreadable from error
        raise Unreadable

    def page(self, physical: int) -> bytes:
        if physical not in self.pages:
            self.ask("pmemsave", val=physical, size=PAGE, filename=str(self.scratch))
            self.pages[physical] = self.scratch.read_bytes()
        return self.pages[physical]


class Memory:
    """One process's, through its page tables."""

    def __init__(self, monitor: Monitor, root: int) -> None:
        self.monitor = monitor
        self.root = root

    def read(self, address: int, size: int) -> bytes:
        if not 0 <= address < USER_END:
            raise Unreadable
        entry = self.root
        for shift in 39, 30, 21, 12:
            table = self.monitor.page(entry & FRAME)
            (entry,) = struct.unpack_from("<Q", table, (address >> shift & 511) * 8)
            if not entry & PRESENT:
                raise Unreadable
        if not entry & ORDINARY_RAM:
            raise Unreadable
        data = self.monitor.page(entry & FRAME)[address % PAGE:][:size]
        if len(data) < size:
            data += self.read(address + len(data), size - len(data))
        return data

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address, 8), "little")
