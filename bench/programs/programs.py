"""The real programs: their command lines, their inputs, and what counts as their result.

    for program in PROGRAMS:
        if not program.missing():
            command = program.command(folder, small=True, prefix=["park-run", "--"])
            result = program.result(subprocess.run(command, stdout=PIPE, check=True).stdout)
"""

import ctypes.util
import hashlib
import os
import random
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
THREADS = 8
LEVEL = 0.97


def text(folder: Path, kilobytes: int) -> Path:
    """Words with a skewed frequency, which compress about as well as prose."""
    path = folder / f"text-{kilobytes}k"
    if not path.exists():
        generator = random.Random(1)
        words = ["".join(generator.choices("etaoinshrdlucmfw", k=generator.randint(2, 9)))
                 for _ in range(20000)]
        weights = [1 / rank for rank in range(1, len(words) + 1)]
        data = " ".join(generator.choices(words, weights, k=kilobytes * 256))
        path.write_text(data[:kilobytes * 1024], encoding="ascii")
    return path


def compiled(folder: Path, source: str, compiler: str, *flags: str) -> Path:
    """An ordinary binary, which knows nothing of libpark."""
    path = folder / Path(source).stem
    if not path.exists():
        subprocess.run([compiler, "-O2", "-pthread", HERE / source, *flags, "-o", path], check=True)
    return path


def digest(output: bytes) -> str:
    return hashlib.sha256(output).hexdigest() if output else ""


def plain(output: bytes) -> str:
    return output.decode().strip()


def events(output: bytes) -> str:
    found = re.search(rb"total number of events: +(\d+)", output)
    return found[1].decode() if found else ""


def is_present(need: str) -> bool:
    if need.endswith(".so"):
        return bool(ctypes.util.find_library(need[3:-3]))
    if need.endswith(".h"):
        return is_present("cc") and subprocess.run(
            ["cc", "-E", "-include", need, "-xc", os.devnull], capture_output=True).returncode == 0
    return bool(shutil.which(need))


@dataclass(frozen=True)
class Program:
    name: str
    description: str
    needs: dict[str, str]  # a command, header or lib*.so, and its Debian package
    arguments: Callable[[Path, int], Sequence[object]]  # from a folder for files, and a size
    sizes: tuple[int, int]  # for a test, and for a timing
    result: Callable[[bytes], str]  # from standard output; the same in every correct run
    # The least ratios to glibc: of speed on an idle and on a busy host, and of CPU time.
    target: float = LEVEL
    busy_target: float = LEVEL
    cpu_target: float | None = None
    times_itself: bool = False  # its last line has the seconds and the CPU seconds that count
    client: Callable[[int], Sequence[object]] = field(default=lambda size: ())  # starts a server

    def missing(self) -> list[str]:
        """The Debian packages to install first."""
        return [package for need, package in self.needs.items() if not is_present(need)]

    def command(self, folder: Path, small: bool, prefix: Sequence[str] = ()) -> list[str]:
        """Makes its files in `folder`. `prefix` goes in front of the program, but not a client."""
        size = self.sizes[not small]
        return [str(word) for word in (*self.client(size), *prefix, *self.arguments(folder, size))]


def cpp_program(mode: str, description: str, sizes: tuple[int, int]) -> Program:
    return Program(
        f"c++-{mode}", description, {"c++": "g++"},
        lambda folder, size: [compiled(folder, "containers.cpp", "c++", "-std=c++17"), mode,
                              THREADS, size],
        sizes, plain)


PROGRAMS = (
    Program("pigz", f"`pigz -p{THREADS}` on text", {"pigz": "pigz"},
            lambda folder, size: ["pigz", f"-p{THREADS}", "-nc", text(folder, size)],
            (1024, 8192), digest),
    Program("zstd", f"`zstd -T{THREADS} -9` on text", {"zstd": "zstd"},
            lambda folder, size: ["zstd", f"-T{THREADS}", "-9", "-B512K", "--zstd=ovlog=1", "-qc",
                                  text(folder, size)],
            (2048, 8192), digest),
    Program("xz", f"`xz -T{THREADS} -1` on text", {"xz": "xz-utils"},
            lambda folder, size: ["xz", f"-T{THREADS}", "-1", "--block-size=128K", "-c",
                                  text(folder, size)],
            (1024, 4096), digest),
    Program("sysbench-mutex", "`sysbench mutex`: 4096 mutexes, and a long loop between locks",
            {"sysbench": "sysbench"},
            lambda folder, size: ["sysbench", "mutex", f"--threads={THREADS}",
                                  f"--mutex-locks={size}", "run"],
            (1000, 15000), events),
    Program("sysbench-mutex-hot", "the same with one mutex and no loop", {"sysbench": "sysbench"},
            lambda folder, size: ["sysbench", "mutex", f"--threads={THREADS}", "--mutex-num=1",
                                  "--mutex-loops=0", f"--mutex-locks={size}", "run"],
            (10000, 500000), events),
    Program("sysbench-threads", "`sysbench threads`: lock, yield and unlock, on 8 mutexes",
            {"sysbench": "sysbench"},
            lambda folder, size: ["sysbench", "threads", f"--threads={THREADS}", "--time=0",
                                  f"--events={size}", "run"],
            (16, 160), events),
    Program("python", "CPython threads that hash and count, fed by a `queue.Queue`", {},
            lambda folder, size: [sys.executable, "-B", HERE / "workers.py", THREADS, size],
            (500, 8000), plain),
    Program("memcached", "`memcached -t4` on loopback, with 8 pipelined connections",
            {"memcached": "memcached"},
            lambda folder, size: ["memcached", "-t4", "-l", "127.0.0.1", "-p", "-1", "-U", "0",
                                  "-u", "root"],
            (2, 25), plain,
            client=lambda size: [sys.executable, "-B", HERE / "memcached_load.py", THREADS, size]),
    cpp_program("mutex", "a hash map under one `std::mutex`", (10000, 400000)),
    cpp_program("shared_mutex", "the same under a `std::shared_mutex`, with 5% writes",
                (10000, 400000)),
    cpp_program("queue", "a bounded queue on `std::condition_variable`", (2000, 40000)),
    Program("jemalloc", "batches of `malloc` and `free` on jemalloc with one arena",
            {"cc": "gcc", "libjemalloc.so": "libjemalloc2"},
            lambda folder, size: [compiled(folder, "allocate.c", "cc", "-l:libjemalloc.so.2"),
                                  THREADS, size],
            (20, 300), plain),
)
