#!/usr/bin/env python3
"""Count the instructions of capOS's waits and wakes, beside Linux's futex in the same QEMU."""

import argparse
import json
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[2]))

import comparison  # noqa: E402
import linux  # noqa: E402
from bench.common import ROOT, Failure, new_parser, version  # noqa: E402
from linux import check  # noqa: E402

HARDWARE = runpy.run_path(str(ROOT / "tools/boot/hardware.py"))
TIMEOUT = "240"
BOOTS = 3

Command = Sequence[str | Path]


def capos_command(build: Path, *arguments: str) -> Command:
    return [sys.executable, build / "tools/boot/capos-boot", "--timeout", TIMEOUT, *arguments]


def linux_command(kernel: Path, initramfs: Path, measuring: bool) -> Command:
    return ["timeout", "--foreground", TIMEOUT, HARDWARE["QEMU"],
            *HARDWARE["arguments"](cpus=1, icount=measuring), "-serial", "stdio",
            "-kernel", kernel, "-initrd", initramfs,
            "-append", linux.COMMAND_LINE + ("" if measuring else " -- only-start")]


def seconds_until(first_words: str, command: Command) -> float:
    start = time.monotonic()
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          errors="replace") as process:
        times = [time.monotonic() - start for line in process.stdout or ()
                 if line.startswith(first_words)]
    if not times:
        raise Failure(f"a guest never printed '{first_words}'")
    return times[0]


def start_to_main(system: str, cpus: int, first_words: str, command: Command) -> dict[str, Any]:
    seconds = statistics.median(seconds_until(first_words, command) for _ in range(BOOTS))
    return {"system": system, "cpus": cpus, "seconds": round(seconds, 3)}


def measure(build: Path, kernel: Path | None) -> dict[str, Any]:
    capos = comparison.figures("capOS", check(*capos_command(build, "--icount", "measure")))
    starts = [start_to_main("capOS", cpus, "measure",
                            capos_command(build, "--cpus", str(cpus), "measure", "--version"))
              for cpus in (1, 4)]
    peer = {}
    if kernel:
        with tempfile.TemporaryDirectory() as folder:
            initramfs = Path(folder, "initramfs")
            initramfs.write_bytes(linux.initramfs(build / "bench/guest/linux-init"))
            peer = comparison.figures("Linux", check(*linux_command(kernel, initramfs, True)))
            starts.append(
                start_to_main("Linux", 1, "started", linux_command(kernel, initramfs, False)))
    return {
        "format": comparison.FORMAT,
        "version": comparison.VERSION,
        "libpark": version(),
        "qemu": check(HARDWARE["QEMU"], "--version").splitlines()[0],
        "linux": kernel and kernel.name,
        "linux_command_line": kernel and linux.COMMAND_LINE,
        "unit": "instructions",
        "rows": comparison.rows(capos, peer),
        "linux_fifo_round_trip": peer.get("fifo_round_trip"),
        "start_to_main": starts,
    }


def choose_kernel(options: argparse.Namespace) -> Path | None:
    if options.no_linux:
        return None
    if not (options.build_dir / "bench/guest/linux-init").exists():
        raise Failure(f"{options.build_dir} has no linux-init, which needs a static C library")
    if options.linux and not options.linux.is_file():
        raise Failure(f"there is no file {options.linux}")
    return options.linux or linux.fetch(options.build_dir / "bench/guest/linux")


def main() -> int:
    parser = new_parser(__doc__)
    parser.add_argument("--build-dir", type=Path, required=True, metavar="DIR",
                        help="a build with -Dpark_backend=capos-kernel")
    peer = parser.add_mutually_exclusive_group()
    peer.add_argument("--linux", type=Path, metavar="VMLINUZ",
                      help=f"the kernel to compare with (default: apt's {linux.META_PACKAGE})")
    peer.add_argument("--no-linux", action="store_true", help="measure capOS alone")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    options = parser.parse_args()
    if not (options.build_dir / "tools/boot/capos-boot").exists():
        parser.error(f"{options.build_dir} is not a build with -Dpark_backend=capos-kernel")
    try:
        results = measure(options.build_dir, choose_kernel(options))
    except (Failure, OSError) as failure:
        print(f"{parser.prog}: {failure}", file=sys.stderr)
        return 1
    print(json.dumps(results, indent=1) if options.json else comparison.table(results))
    return 0


if __name__ == "__main__":
    sys.exit(main())
