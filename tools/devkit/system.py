"""Where things are, and how tools/dev installs packages and runs programs."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD_ROOT = Path(os.environ.get("PARK_BUILD_ROOT") or ROOT / "build-dev").resolve()
CPUS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Command = Sequence[str | Path]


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


def capture(command: Command, env: dict[str, str] | None = None) -> tuple[int, str]:
    """Runs a command in the checkout, with `env` added. Returns its status and all its output."""
    try:
        process = subprocess.Popen(command, cwd=ROOT, env=os.environ | (env or {}),
                                   stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                   stderr=subprocess.STDOUT, text=True, errors="replace")
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from error
    try:
        output = process.communicate()[0]
    except KeyboardInterrupt:
        # Meson gives each test a session of its own, and ends them all only on SIGTERM.
        process.terminate()
        process.communicate()
        raise
    return process.returncode, output


def check(command: Command, env: dict[str, str] | None = None) -> str:
    """Returns the output of a command, or raises Failure with that output."""
    status, output = capture(command, env)
    if status != 0:
        line = shlex.join(str(word) for word in command)
        raise Failure(f"`{line}` exited with status {status}:\n{output.rstrip()}")
    return output
