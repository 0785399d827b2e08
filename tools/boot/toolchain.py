"""Compiles a program for the guest with the host's compiler, and names addresses in one."""

import os
import re
import shlex
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path

from layout import Failure, Layout, Status


def compile_flags(layout: Layout) -> list[str]:
    """An empty sysroot keeps the host's headers out."""
    return ["--sysroot=/nonexistent",
            *(f"-isystem{folder}" for folder in dict.fromkeys(layout.headers)),
            "-D__capos__", "-U__linux__", "-U__linux", "-U__gnu_linux__", "-Ulinux",
            "-fno-pie", "-fno-stack-protector", "-fstack-clash-protection", "-fcf-protection=none"]


def link_flags(layout: Layout) -> list[str]:
    return ["-nostdlib", "-static", "-T", str(layout.script),
            "-Wl,-z,max-page-size=4096,--build-id=none,--gc-sections",
            "-Wl,--start-group", str(layout.libraries / "libcapos.a"),
            str(layout.libraries / "libpark.a"), "-lgcc", "-Wl,--end-group"]


def compile_program(layout: Layout, source: Path, output: Path) -> None:
    try:
        compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    except ValueError as error:
        raise Failure(Status.CANNOT_BOOT, f"$CC is not a command: {error}") from error
    command = [*compiler, "-O2", "-g", "-Werror=implicit-function-declaration",
               *compile_flags(layout), os.path.join(".", source), "-o", str(output),
               *link_flags(layout)]
    try:
        status = subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT, f"cannot run {compiler[0]} to compile {source}: "
                      f"{error.strerror} (Debian: gcc; $CC names another compiler)") from error
    if status != 0:
        raise Failure(Status.BAD_PROGRAM, f"{source} does not compile for the guest")


def places(elf: Path, addresses: list[str]) -> list[tuple[str, str]]:
    """Each address with its function and line, and again for each call that it is inlined into."""
    command = ["addr2line", "--addresses", "--functions", "--inlines", "--exe", str(elf)]
    try:
        text = subprocess.run([*command, *addresses], stdin=subprocess.DEVNULL, capture_output=True,
                              text=True, errors="replace", check=False).stdout
    except OSError:
        return [(address, "?? (names need addr2line, from binutils)") for address in addresses]
    answers = re.split(r"^0x[0-9a-f]+\n", text, flags=re.M)[1:]
    found = []
    for address, answer in zip_longest(addresses, answers, fillvalue="??\n?"):
        lines = re.sub(r" \(discriminator.*", "", answer).splitlines()
        found += [(address, name if "?" in line else f"{name} at {os.path.normpath(line)}")
                  for name, line in zip(lines[::2], lines[1::2])]
    return found
