"""Runs park-run for a test, and reads what it wrote."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ["PARK_BUILD"])
PARK_RUN = BUILD / "tools/run/park-run"
SUBJECTS = BUILD / "tests/run"

# Seconds, for what would otherwise hang.
WATCHDOG = 120

PR_CAPBSET_DROP = 24
CAP_SYS_PTRACE, CAP_SYS_ADMIN, CAP_PERFMON = 19, 21, 38

Process = subprocess.Popen[bytes]


@contextlib.contextmanager
def started(*words: Any, tool: Path = PARK_RUN, **options: Any) -> Iterator[Process]:
    """In a process group of its own, which is killed afterwards."""
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
               "start_new_session": True, **options}
    argv = [word if isinstance(word, bytes) else str(word) for word in (tool, *words)]
    with subprocess.Popen(argv, **options) as process:
        try:
            yield process
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)


def finish(process: Process) -> "subprocess.CompletedProcess[str]":
    output, errors = (None if data is None else data.decode(errors="surrogateescape")
                      for data in process.communicate(timeout=WATCHDOG))
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def park_run(*words: Any, **options: Any) -> "subprocess.CompletedProcess[str]":
    with started(*words, **options) as process:
        return finish(process)


def await_that(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + WATCHDOG
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"hung waiting for {what}")
        time.sleep(0.002)


def state_of(pid: int) -> str:
    """As in proc(5), and Z also for a process that is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))


def give_up_privileges() -> None:
    """Keeps park-run from looking into a hidden process. It fails for a user who cannot anyway."""
    for capability in (CAP_SYS_PTRACE, CAP_SYS_ADMIN, CAP_PERFMON):
        prctl(PR_CAPBSET_DROP, capability)


def marked(source: str, name: str) -> str:
    """FILE:LINE of the comment "site: NAME"."""
    lines = (HERE / source).read_text().split("\n")
    (number,) = [at for at, line in enumerate(lines, 1) if f"/* site: {name} */" in line]
    return f"{source}:{number}"


def place(frame: dict[str, Any]) -> str:
    return f"{Path(frame['file']).name}:{frame['line']}"


def waits_by_site(profile: dict[str, Any]) -> dict[str, dict[str, int]]:
    return {lock["name"]: {place(site["stack"][0]): site["waits"] for site in lock["sites"]}
            for lock in profile["locks"]}


def by_operation(paths: list[dict[str, Any]], field: str) -> dict[str, int]:
    """Adds a field of a group's waiters or holders up by their function in server.c."""
    sums: dict[str, int] = {}
    for path in paths:
        (name,) = [frame["function"] for frame in path["stack"]
                   if (frame["function"] or "").startswith("db_")]
        sums[name] = sums.get(name, 0) + path[field]
    return sums


def load(path: Path) -> Any:
    """Strict about UTF-8 too."""
    return json.loads(path.read_bytes().decode())


class Case(unittest.TestCase):
    maxDiff = None

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def profile(self, *words: Any, status: int = 0, **options: Any) -> Any:
        """Returns the JSON, and leaves the rest in `self.result`."""
        path = self.folder / "profile.json"
        self.result = park_run("--json", path, *words, **options)
        self.assertEqual(self.result.returncode, status, self.result.stderr)
        return load(path)

    def script(self, text: str, name: str = "script") -> Path:
        path = self.folder / name
        path.write_text(text)
        path.chmod(0o755)
        return path
