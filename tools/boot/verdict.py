"""Reads the status lines of include/capos/boot.h."""

import contextlib
import re
from pathlib import Path

import image
import threads
from layout import Failure, Status
from machine import Run
from monitor import Memory, Monitor, Unreadable
from symbols import Symbols

STACK_HINT = """
A stack may have overflowed. The first thread has 1 MiB, and others have 256 KiB unless
pthread_attr_setstacksize gives them more."""
INSTRUCTION_HINT = """
The machine has no such instruction: it has SSE3, but no SSSE3, SSE4, POPCNT, AVX or BMI.
Compile without -march=native, or the like."""
TRAP_HINT = "\nThat instruction is __builtin_trap(), or stands where behaviour is undefined."
TRAP = b"\x0f\x0b"


def fields(status_lines: list[str], word: str) -> list[str]:
    """The rest of each line that starts with `word`."""
    return [line.partition(" ")[2] for line in status_lines if line.partition(" ")[0] == word]


def examine(status_lines: list[str], monitor: Monitor, program: Path) -> str:
    """All that there is to say of a machine that has halted."""
    listed = [threads.Thread.parse(text) for text in fields(status_lines, "thread")]
    if "deadlock" in status_lines:
        listed = [thread._replace(state="blocked") for thread in listed]
    text = threads.describe(monitor, Symbols(program), listed)
    fault = "".join(fields(status_lines, "fault"))
    for culprit in (thread for thread in listed if thread.state == "culprit"):
        with contextlib.suppress(Unreadable):
            if fault.startswith("invalid instruction"):
                code = Memory(monitor, culprit.root).read(culprit.rip, len(TRAP))
                text += TRAP_HINT if code == TRAP else INSTRUCTION_HINT
    return text + (STACK_HINT if "guard page" in fault else "")


def panic(run: Run, message: str, kernel: Path) -> Failure:
    addresses = [int(text, 16) for text in fields(run.status_lines, "frame")]
    places = Symbols(kernel).places(addresses)
    frames = [(address, place) for address in addresses for place in places[address]]
    return Failure(Status.PANIC, f"kernel panic: {message}{threads.backtrace(frames)}")


def exit_status(run: Run, name: str, kernel: Path) -> int:
    """The program's own status. Any end that needs words is a Failure."""
    said = dict(reversed([line.partition(" ")[::2] for line in run.status_lines]))
    if said.get("capos", str(image.VERSION)) != str(image.VERSION):
        raise Failure(Status.CANNOT_BOOT, f"{kernel} speaks version {said['capos']} of the boot "
                      f"protocol, and capos-boot version {image.VERSION}")
    # The NMI that stops a machine is a panic until the kernel has read the boot image.
    if "panic" in said and not (run.timed_out and said["panic"].startswith("non-maskable")):
        raise panic(run, said["panic"], kernel)
    if "unfit" in said:
        raise Failure(Status.CANNOT_BOOT, f"the kernel cannot run here: {said['unfit']}")
    if "refused" in said:
        raise Failure(Status.BAD_PROGRAM, f"the kernel refused {name}: {said['refused']}")
    if "fault" in said:
        raise Failure(Status.FAULT, f"{name} was killed by a fault: {said['fault']}{run.findings}")
    if "deadlock" in said:
        raise Failure(Status.TIMEOUT, f"deadlock: every thread is blocked for good{run.findings}")
    if "endless" in said:
        raise Failure(Status.TIMEOUT, f"hang: {name} had not ended after the most steps that "
                      f"--steps allows{run.findings}")
    if re.fullmatch(r"\d+", said.get("exit", "")):
        if run.findings:
            raise Failure(int(said["exit"]),
                          f"{name} ended with status {said['exit']}{run.findings}")
        return int(said["exit"])

    stage = f"{name} ended" if "capos" in said else "the kernel started"
    if run.timed_out:
        raise Failure(Status.TIMEOUT, f"timeout: the time ran out before {stage}{run.findings}")
    how = (f"was killed by signal {-run.qemu_status}" if run.qemu_status < 0
           else f"exited with status {run.qemu_status}")
    raise Failure(Status.CANNOT_BOOT, f"QEMU {how} before {stage}\n{run.qemu_output}".rstrip())
