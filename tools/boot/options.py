"""The command line of capos-boot."""

import argparse
import math
import os
import shlex
import textwrap
import threading
from collections.abc import Callable

import hardware
import image
from layout import Layout
from toolchain import SOURCE_SUFFIXES

DEFAULT_PROGRAM = "park-stress"
DEFAULT_CPUS = 2
ISO_MAGIC, ISO_MAGIC_OFFSET = b"CD001", 0x8001
DEFAULT_STEPS = 20_000_000

DESCRIPTION = """\
Boot the capOS kernel in QEMU, and run one program on it.

PROGRAM is a bundled name, a static ELF file built for the guest, or a C or C++
file, which is compiled first with $CC or $CXX. All that follows PROGRAM is
passed to it. Its standard output and error become those of this command."""

STATUSES = """\
exit status:
  the program's own, or
    2  bad usage
  123  the kernel panicked
  124  a deadlock, or the time or the steps ran out
  125  QEMU, the compiler or the kernel could not run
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
    if not text or os.path.realpath(text).endswith(SOURCE_SUFFIXES):
        raise argparse.ArgumentTypeError(f"'{text}' is no name for a compiled program")
    return text


def iso_file(text: str) -> str:
    """So that a forgotten name does not overwrite the program."""
    if os.path.isfile(text) and os.path.getsize(text) > 0:
        with open(text, "rb") as file:
            file.seek(ISO_MAGIC_OFFSET)
            if file.read(len(ISO_MAGIC)) != ISO_MAGIC:
                raise argparse.ArgumentTypeError(f"'{text}' exists, and is not a CD image")
    return text


def source_file(text: str) -> str:
    if not text.endswith(SOURCE_SUFFIXES):
        raise argparse.ArgumentTypeError(f"'{text}' is not a C or C++ file")
    return text


def words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"'{text}' cannot be split into words: {error}") from error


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
    add("--explore", type=number_in(range(1, image.SEED_SERIALS + 1)), metavar="N",
        help="try N schedules of the threads, stop at the first that fails, and print its seed")
    add("--seed", type=number_in(range(1 << 63)), metavar="N",
        help="run this schedule, the same each time; with --explore, the first to try")
    add("--steps", type=number_in(range(1, 1 << 63)), metavar="N",
        help=f"a schedule of more steps is a hang (default: {DEFAULT_STEPS})")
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
    add("--source", type=source_file, action="append", default=[], metavar="FILE",
        help="compile this file into the program too; give it once for each")
    add("--flags", type=words, action="extend", default=[], metavar="FLAGS",
        help="pass these to the compiler, as in --flags='-O0 -Iinclude'")
    add("--iso", type=iso_file, metavar="FILE",
        help="write a CD image that runs the program through GRUB, and do not boot")
    add("--output", type=output_file, metavar="FILE",
        help="compile the program into FILE, and do not boot")
    add("--cflags", action="store_true", help="print the flags that compile for the guest")
    add("--libs", action="store_true", help="print the flags that link for the guest")
    add("argv", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def parse(layout: Layout) -> argparse.Namespace:
    parser = make_parser(layout)
    options = parser.parse_args()
    options.program_words = len(options.argv)
    if options.argv[:1] == ["--"]:
        del options.argv[0]
    if (options.cflags or options.libs) and (options.argv or options.output):
        parser.error("--cflags and --libs only print flags, so they take no PROGRAM or --output")
    options.argv = options.argv or [DEFAULT_PROGRAM]
    is_source = options.argv[0].endswith(SOURCE_SUFFIXES)
    if options.output and (len(options.argv) > 1 or not is_source):
        parser.error("--output takes one .c file or C++ file as PROGRAM, and no ARG")
    if (options.source or options.flags) and not is_source:
        parser.error("--source and --flags need a C or C++ file as PROGRAM")

    options.gdb = options.gdb or options.gdb_port is not None
    options.seeded = options.seed is not None or options.explore is not None
    if options.steps and not options.seeded:
        parser.error("--steps needs --seed or --explore")
    for first, others in (("explore", "gdb icount iso output"), ("seed", "icount iso output"),
                          ("iso", "gdb output")):
        for other in others.split():
            if getattr(options, first) is not None and getattr(options, other):
                parser.error(f"--{first} does not go with --{other}")
    options.steps = options.steps or DEFAULT_STEPS
    options.cpus = options.cpus or (1 if options.icount else DEFAULT_CPUS)
    if options.seeded:
        # A device's interrupts would come when the host pleases.
        options.deny = [*options.deny, "irq-control"]
    granted = image.AUTHORITIES if options.grant is None else options.grant
    options.grant = [name for name in image.AUTHORITIES
                     if name in granted and name not in options.deny]
    return options
