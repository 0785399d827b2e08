"""`tools/dev boot`: builds the capOS kernel, and hands over to capos-boot."""

import os
import sys

import builds
from configurations import GUEST_PACKAGES, KERNEL, Configuration
from system import BUILD_ROOT, ROOT, Command, require

BOOT = Configuration("boot", "for `tools/dev boot`", (KERNEL, "-Dtests=disabled"), GUEST_PACKAGES)

HELP = """\
usage: tools/dev boot [--cpus N] [--timeout S] [--icount] [--gdb] [PROGRAM [ARG...]]
       tools/dev boot --explore N | --seed N [PROGRAM [ARG...]]
       tools/dev boot --compare [ARGUMENT...]

Build the capOS kernel, boot it in QEMU and run one program on it.

PROGRAM is park-stress (the default), selftest, measure, edu, a static ELF file, or a C or C++ file.
Its output and its exit status become this command's.

  --cpus N     1 to 8 CPUs
  --timeout S  stop after S seconds, with status 124
  --explore N  try N schedules of the threads, and print the seed of one that fails
  --seed N     run that schedule
  --icount     make each instruction one tick, so that timings repeat
  --gdb        wait for gdb, and print the command that attaches it
  --compare    run `measure` beside Debian's Linux kernel, with bench/guest/run.py

The arguments go to capos-boot, which has more options: see docs/booting.md."""


def run(arguments: list[str]) -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        print(HELP)
        return 0
    require(BOOT.packages)
    # Standard output is the guest's alone.
    if not (BUILD_ROOT / BOOT.name).exists():
        print("Building the kernel and its programs", file=sys.stderr, flush=True)
    directory = builds.build(BOOT)
    command: Command = [directory / "tools/boot/capos-boot", *arguments]
    if arguments[:1] == ["--compare"]:
        command = [ROOT / "bench/guest/run.py", "--build-dir", directory, *arguments[1:]]
    os.environ["CC"] = os.environ.get("CC") or BOOT.compilers[0]
    os.environ["CXX"] = os.environ.get("CXX") or BOOT.compilers[1]
    os.execv(sys.executable, [sys.executable, "-B", *map(str, command)])
