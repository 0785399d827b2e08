"""Runs QEMU, passes the guest's output on as it comes, and makes sure that QEMU ends."""

import ctypes
import os
import select
import signal
import subprocess
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from layout import Failure, Status

PR_SET_PDEATHSIG = 1


class Run(NamedTuple):
    status_lines: list[str]
    timed_out: bool
    qemu_status: int
    qemu_output: str
    stderr_ends_a_line: bool


class Port(threading.Thread):
    """Hands all that comes out of a pipe to `take`, or until `take` fails."""

    def __init__(self, take: Callable[[bytes], None]) -> None:
        super().__init__(daemon=True)
        self.take = take
        self.reader, self.writer = os.pipe()
        self.error: OSError | None = None
        self.ends_a_line = True
        self.on_error: Callable[[], None] = lambda: None

    def run(self) -> None:
        try:
            while data := os.read(self.reader, 1 << 16):
                self.take(data)
                self.ends_a_line = data.endswith(b"\n")
        except OSError as error:
            self.error = error
            self.on_error()


def writer_to(descriptor: int) -> Callable[[bytes], None]:
    def write(data: bytes) -> None:
        while data:
            # The descriptor may have been left non-blocking by whoever shares it.
            select.select([], [descriptor], [])
            data = data[os.write(descriptor, data):]
    return write


def die_with_parent() -> None:
    """So that not even a SIGKILL of capos-boot leaves a machine running."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    if prctl:
        prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def run(command: Sequence[str], timeout: float | None, inherited: Sequence[int]) -> Run:
    """Adds the three serial ports to `command`, which may refer to the `inherited` descriptors."""
    status, complaints = bytearray(), bytearray()
    output = Port(writer_to(1))
    # On a terminal, or after 2>&1, one pipe keeps the order in which the program wrote.
    errors = output if os.path.sameopenfile(1, 2) else Port(writer_to(2))
    serial = [output, errors, Port(status.extend)]
    own = Port(complaints.extend)
    ports = {*serial, own}
    words = [word for port in serial for word in ("-serial", f"file:/dev/fd/{port.writer}")]
    try:
        qemu = subprocess.Popen([*command, *words], stdin=subprocess.DEVNULL, stdout=own.writer,
                                stderr=own.writer, preexec_fn=die_with_parent,
                                pass_fds=[*inherited, *(port.writer for port in serial)])
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT, f"cannot run {command[0]}: {error.strerror} "
                      "(Debian: qemu-system-x86)") from error
    try:
        for port in ports:
            os.close(port.writer)
            port.on_error = qemu.kill
            port.start()
        own.join(timeout)  # its pipe closes as QEMU ends
        timed_out = own.is_alive()
        if not timed_out:
            qemu.wait()
    finally:
        qemu.kill()
        qemu.wait()

    for port in ports:
        port.join()
        if port.error:
            raise OSError(port.error.errno, f"cannot write the output: {port.error.strerror}")
    # A machine that was stopped may have left half a line.
    return Run(status.decode(errors="replace").split("\n")[:-1], timed_out, qemu.returncode,
               complaints.decode(errors="replace").strip(), errors.ends_a_line)
