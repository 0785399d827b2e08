"""Reads the status lines of include/capos/boot.h."""

import re
from pathlib import Path

import image
from layout import Failure, Status
from machine import Run
from toolchain import places

STACK_HINT = """
A stack may have overflowed. The first thread has 1 MiB, and others have 256 KiB unless
pthread_attr_setstacksize gives them more."""


def backtrace(kernel: Path, addresses: list[str]) -> str:
    return "".join(f"\n  #{number:<2} {address} in {place}"
                   for number, (address, place) in enumerate(places(kernel, addresses)))


def fault_site(program: Path, message: str) -> str:
    found = places(program, re.findall(r"\brip (0x[0-9a-f]+)", message))
    return "".join(f"\n  in {place}" for _, place in found if place != "??")


def exit_status(run: Run, name: str, program: Path, kernel: Path) -> int:
    """The program's own status. Any other end is a Failure."""
    lines = [line.partition(" ")[::2] for line in run.status_lines]
    said = dict(reversed(lines))
    if said.get("capos", str(image.VERSION)) != str(image.VERSION):
        raise Failure(Status.CANNOT_BOOT, f"{kernel} speaks version {said['capos']} of the boot "
                      f"protocol, and capos-boot version {image.VERSION}")
    if "panic" in said:
        frames = backtrace(kernel, [rest for word, rest in lines if word == "frame"])
        raise Failure(Status.PANIC, f"kernel panic: {said['panic']}{frames}")
    if "refused" in said:
        raise Failure(Status.BAD_PROGRAM, f"the kernel refused {name}: {said['refused']}")
    if "fault" in said:
        raise Failure(Status.FAULT, f"{name} was killed by a fault: {said['fault']}"
                      + fault_site(program, said["fault"])
                      + (STACK_HINT if "guard page" in said["fault"] else ""))
    if said.get("exit", "").isdecimal():
        return int(said["exit"])

    stage = f"{name} ended" if "capos" in said else "the kernel started"
    if run.timed_out:
        raise Failure(Status.TIMEOUT, f"timeout: the time ran out before {stage}")
    how = (f"was killed by signal {-run.qemu_status}" if run.qemu_status < 0
           else f"exited with status {run.qemu_status}")
    raise Failure(Status.CANNOT_BOOT, f"QEMU {how} before {stage}\n{run.qemu_output}".rstrip())
