"""Where things are, and how tools/dev installs packages and runs programs."""

import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD_ROOT = Path(os.environ.get("PARK_BUILD_ROOT") or ROOT / "build-dev").resolve()
CPUS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Command = Sequence[str | Path]
Item = TypeVar("Item")
Result = TypeVar("Result")

# What `capture` is running, on any thread. The lock guards both.
running_lock = threading.Lock()
running: set[subprocess.Popen[str]] = set()
interrupted = False


class Failure(Exception):
    """A step went wrong. The message has all that the user needs to see."""


def require(packages: Iterable[str]) -> None:
    """Installs the missing packages, or exits after require.sh has said why it cannot."""
    script = ROOT / "tools/devkit/require.sh"
    if subprocess.call([script, *sorted(set(packages))]) != 0:
        raise SystemExit(1)
    if subprocess.call([script, "--manages-packages"]) == 0:
        # Those packages are what must run, and not a pyenv or rustup shim of the same name.
        os.environ["PATH"] = "/usr/bin" + os.pathsep + os.environ["PATH"]


def end_all() -> None:
    """Meson gives each test a session of its own, and ends them all only on SIGTERM."""
    global interrupted
    with running_lock:
        interrupted = True
        for process in running:
            process.terminate()


def start(command: Command, env: dict[str, str]) -> subprocess.Popen[str]:
    with running_lock:
        if interrupted:
            raise KeyboardInterrupt
        try:
            process = subprocess.Popen(command, cwd=ROOT, env=os.environ | env,
                                       stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                       stderr=subprocess.STDOUT, text=True, errors="replace")
        except OSError as error:
            raise Failure(f"cannot run {command[0]}: {error.strerror}") from error
        running.add(process)
    return process


def capture(command: Command, env: dict[str, str] | None = None) -> tuple[int, str]:
    """Runs a command in the checkout, with `env` added. Returns its status and all its output."""
    process = start(command, env or {})
    try:
        output = process.communicate()[0]
    except KeyboardInterrupt:
        end_all()
        process.communicate()
        raise
    with running_lock:
        running.remove(process)
        if interrupted:
            raise KeyboardInterrupt
    return process.returncode, output


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item],
                workers: int) -> list[Result]:
    with ThreadPoolExecutor(workers) as pool:
        try:
            return list(pool.map(function, items))
        except KeyboardInterrupt:
            end_all()
            raise


def check(command: Command, env: dict[str, str] | None = None) -> str:
    """Returns the output of a command, or raises Failure with that output."""
    status, output = capture(command, env)
    if status != 0:
        line = shlex.join(str(word) for word in command)
        raise Failure(f"`{line}` exited with status {status}:\n{output.rstrip()}")
    return output


def wants_help(arguments: list[str]) -> bool:
    return "-h" in arguments or "--help" in arguments


def run_script(command: Command) -> int:
    """Runs a Python script on our own streams, and returns its status."""
    return subprocess.call([sys.executable, "-B", *command])
