"""The command line of capos-boot."""

import argparse
import math
import os
import textwrap
import threading
from collections.abc import Callable

import hardware
import image
from layout import Layout

DEFAULT_PROGRAM = "park-stress"
DEFAULT_CPUS = 2

DESCRIPTION = """\
Boot the capOS kernel in QEMU, and run one program on it.

PROGRAM is a bundled name, a static ELF file built for the guest, or a .c file,
which is compiled first with $CC or cc. All that follows PROGRAM is passed to
it. Its standard output and error become those of this command."""

STATUSES = """\
exit status:
  the program's own, or
    2  bad usage
  123  the kernel panicked
  124  the time ran out
  125  QEMU or the compiler could not run
  126  the program does not compile, or the kernel refused it
  127  there is no such program
  139  the program was killed by a fault"""


def number_in(allowed: range) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) not in allowed:
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a whole number from {allowed[0]} to {allowed[-1]}")
        return int(text)
    return parse


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds above 0")
    return min(value, threading.TIMEOUT_MAX)


def authorities(text: str) -> list[str]:
    names = text.split(",") if text else []
    for name in names:
        if name not in image.AUTHORITIES:
            raise argparse.ArgumentTypeError(
                f"unknown authority '{name}' (choose from {', '.join(image.AUTHORITIES)})")
    return names


def output_file(text: str) -> str:
    if not text or os.path.realpath(text).endswith(".c"):
        raise argparse.ArgumentTypeError(f"'{text}' is no name for a compiled program")
    return text


def listing(title: str, names: list[str]) -> str:
    text = textwrap.fill(", ".join(names), 78, initial_indent="  ", subsequent_indent="  ",
                         break_on_hyphens=False)
    return f"{title}:\n{text}\n\n"


def make_parser(layout: Layout) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="capos-boot", usage="%(prog)s [OPTION...] [PROGRAM [ARG...]]", description=DESCRIPTION,
        epilog=listing(f"bundled programs (default: {DEFAULT_PROGRAM})", list(layout.bundled()))
        + listing("authorities", list(image.AUTHORITIES))
        + listing("drills", list(image.DRILLS)) + STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
    add = parser.add_argument
    add("--version", action="version", version=f"capos-boot (libpark {layout.version})")
    add("--cpus", type=number_in(range(1, hardware.MAX_CPUS + 1)), metavar="N",
        help=f"1 to {hardware.MAX_CPUS} CPUs (default: {DEFAULT_CPUS}, or 1 with --icount)")
    add("--timeout", type=seconds, metavar="S", help="stop after S seconds (default: never)")
    add("--icount", action="store_true",
        help="make each instruction one tick and one nanosecond, so that timings repeat")
    add("--gdb", action="store_true", help="wait for gdb, and print the command that attaches it")
    add("--gdb-port", type=number_in(range(65536)), metavar="N",
        help="the same, on this TCP port of 127.0.0.1; 0 takes a free one")
    add("--memory", type=number_in(hardware.MEMORY_MIB), default=hardware.DEFAULT_MEMORY_MIB,
        metavar="MIB", help="the machine's memory (default: %(default)s)")
    add("--edu", type=number_in(range(len(hardware.EDU_SLOTS) + 1)), metavar="N",
        default=len(hardware.EDU_SLOTS),
        help="0 to 2 edu devices, on one interrupt line (default: %(default)s)")
    add("--grant", type=authorities, action="extend", metavar="LIST",
        help="grant only these authorities, separated by commas (default: all)")
    add("--deny", type=authorities, action="extend", default=[], metavar="LIST",
        help="withhold these authorities")
    add("--thread-limit", type=number_in(range(1, image.MAX_THREADS + 1)), default=0, metavar="N",
        help="the most threads that the program may have (default: 512)")
    add("--drill", choices=image.DRILLS, metavar="NAME",
        help="make the kernel break a rule of its own, and panic")
    add("--qemu", default=hardware.QEMU, metavar="FILE", help="the emulator (default: %(default)s)")
    add("--output", type=output_file, metavar="FILE",
        help="compile a .c file into FILE, and do not boot")
    add("--cflags", action="store_true", help="print the flags that compile for the guest")
    add("--libs", action="store_true", help="print the flags that link for the guest")
    add("argv", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def parse(layout: Layout) -> argparse.Namespace:
    parser = make_parser(layout)
    options = parser.parse_args()
    if options.argv[:1] == ["--"]:
        del options.argv[0]
    if (options.cflags or options.libs) and (options.argv or options.output):
        parser.error("--cflags and --libs only print flags, so they take no PROGRAM or --output")
    options.argv = options.argv or [DEFAULT_PROGRAM]
    if options.output and (len(options.argv) > 1 or not options.argv[0].endswith(".c")):
        parser.error("--output takes one .c file as PROGRAM, and no ARG")
    options.cpus = options.cpus or (1 if options.icount else DEFAULT_CPUS)
    granted = image.AUTHORITIES if options.grant is None else options.grant
    options.grant = [name for name in image.AUTHORITIES
                     if name in granted and name not in options.deny]
    return options
