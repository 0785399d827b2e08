"""Runs QEMU, passes the guest's output on as it comes, and makes sure that QEMU ends."""

import contextlib
import ctypes
import os
import signal
import subprocess
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from layout import Failure, Status, writer_to
from monitor import PATIENCE_SECONDS, Monitor, Unreadable

PR_SET_PDEATHSIG = 1


class Run(NamedTuple):
    status_lines: list[str]
    timed_out: bool
    qemu_status: int
    qemu_output: str
    stderr_ends_a_line: bool
    findings: str  # what `examine` made of a machine that halted


class Port(threading.Thread):
    """Hands all that comes out of a pipe to `take`, or until `take` fails."""

    def __init__(self, take: Callable[[bytes], None]) -> None:
        super().__init__(daemon=True)
        self.take = take
        self.reader, self.writer = os.pipe()
        self.error: OSError | None = None
        self.ends_a_line = True
        self.on_error: Callable[[], None] = lambda: None
        self.on_end: Callable[[], None] = lambda: None

    def run(self) -> None:
        try:
            while data := os.read(self.reader, 1 << 16):
                self.take(data)
                self.ends_a_line = data.endswith(b"\n")
        except OSError as error:
            self.error = error
            self.on_error()
        os.close(self.reader)
        self.on_end()


class StatusLines:
    """The third serial port. A machine that was killed may leave half a line, which is dropped."""

    def __init__(self, observe: Callable[[str], None]) -> None:
        self.observe = observe
        self.lines: list[str] = []
        self.partial = b""
        self.is_over = threading.Event()  # the machine has halted, or QEMU has ended

    def take(self, data: bytes) -> None:
        *whole, self.partial = (self.partial + data).split(b"\n")
        for line in whole:
            self.lines.append(line.decode(errors="replace"))
            self.observe(self.lines[-1])
            if line == b"halted":
                self.is_over.set()


def stop(monitor: Monitor, status: StatusLines) -> None:
    """Has a kernel that runs list its threads. One that has only just started misses an NMI."""
    with contextlib.suppress(Unreadable):
        for _ in range(PATIENCE_SECONDS):
            if not status.lines or not monitor.ask("query-status")["running"]:
                return
            if status.lines[-1].startswith(("capos ", "schedule ")):
                monitor.ask("inject-nmi")
            if status.is_over.wait(1):
                return


def die_with_parent() -> None:
    """So that not even a SIGKILL of capos-boot leaves a machine running."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    if prctl:
        prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def run(command: Sequence[str], timeout: float | None, inherited: Sequence[int], monitor: Monitor,
        observe: Callable[[str], None], examine: Callable[[list[str]], str]) -> Run:
    """Adds the three serial ports to `command`, which may refer to the `inherited` descriptors.
    `observe` gets each status line as it comes, and `examine` all of them if the machine halts."""
    status, complaints = StatusLines(observe), bytearray()
    output = Port(writer_to(1))
    # On a terminal, or after 2>&1, one pipe keeps the order in which the program wrote.
    errors = output if os.path.sameopenfile(1, 2) else Port(writer_to(2))
    serial = [output, errors, Port(status.take)]
    own = Port(complaints.extend)
    ports = {*serial, own}
    serial[-1].on_end = status.is_over.set
    words = monitor.arguments()
    words += [word for port in serial for word in ("-serial", f"file:/dev/fd/{port.writer}")]
    try:
        qemu = subprocess.Popen([*command, *words], stdin=subprocess.DEVNULL, stdout=own.writer,
                                stderr=own.writer, preexec_fn=die_with_parent,
                                pass_fds=[*inherited, monitor.theirs.fileno(),
                                          *(port.writer for port in serial)])
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT, f"cannot run {command[0]}: {error.strerror} "
                      "(Debian: qemu-system-x86)") from error
    findings = ""
    try:
        monitor.theirs.close()
        for port in ports:
            os.close(port.writer)
            port.on_error = qemu.kill
            port.start()
        timed_out = not status.is_over.wait(timeout)
        if timed_out:
            stop(monitor, status)
        if "halted" in status.lines:
            findings = examine(status.lines)
        elif not timed_out:
            qemu.wait()
    finally:
        qemu.kill()
        qemu.wait()

    for port in ports:
        port.join()
        if port.error:
            raise OSError(port.error.errno, f"cannot write the output: {port.error.strerror}")
    return Run(status.lines, timed_out, qemu.returncode,
               complaints.decode(errors="replace").strip(), errors.ends_a_line, findings)
