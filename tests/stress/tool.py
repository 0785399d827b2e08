"""Starts a built program for a test, under the emulator of a cross build if there is one."""

import ctypes
import json
import os
import resource
import shlex
import subprocess
import sys
import unittest
from typing import Any

# Only for a program whose own watchdog has failed.
TIMEOUT = 200

STRESS_ARGS = os.environ.get("STRESS_ARGS", "").split()

CONDITIONS = ["--clobber-errno", "--stop-threads", "--jumping-clock", "--frozen-clock",
              "--timer-slack", "--busy-neighbours", "--mixed-priorities"]

# Of --pthread. Before 2.41, glibc itself can lose a signal in cond-signal.
PORTABLE = ["mutex", "recursive-mutex", "rwlock", "cond-broadcast", "barrier", "once"]


def is_possible(condition: str) -> bool:
    """Whether this build can put libpark's own API under a condition."""
    if condition in ("--clobber-errno", "--stop-threads"):
        return os.environ["SANITIZER"] != "thread" and "--no-signals" not in STRESS_ARGS
    return os.environ["BACKEND"] == "futex" or not condition.endswith("-clock")


def command(*arguments: str) -> list[str]:
    """The command for the program that is the script's first argument."""
    wrapper = shlex.split(os.environ.get("MESON_EXE_WRAPPER", ""))
    return [*wrapper, os.path.abspath(sys.argv[1]), *STRESS_ARGS, *arguments]


def run(argv: list[str], **options: Any) -> "subprocess.CompletedProcess[str]":
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run(argv, text=True, timeout=TIMEOUT, check=False, **options)


def parse_json(text: str) -> Any:
    """Stricter than json.loads, which lets NaN and Infinity through."""

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def use_one_cpu() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def give_up_real_time() -> None:
    pr_capbset_drop, cap_sys_nice = 24, 23
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
    ctypes.CDLL(None).prctl(pr_capbset_drop, cap_sys_nice, 0, 0, 0)


def main() -> None:
    # A real-time thread that spins in one of an emulator's own locks starves their holder.
    if os.environ.get("MESON_EXE_WRAPPER"):
        give_up_real_time()
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
