"""Each hostile condition by itself: on libpark's own API, on glibc, and under the preload."""

import contextlib
import os
import subprocess
import time
import unittest
from pathlib import Path
from typing import Any

import tool

NATIVE = ["mutex-timed", "mutex-fair", "rwmutex-read", "section", "cond-signal", "mix"]


def preloading(library: str) -> dict[str, str]:
    return {**os.environ, "LD_PRELOAD": os.environ[library]}


def priorities(pid: int) -> list[tuple[int, int]]:
    """The policy and the nice level of each thread."""
    found = []
    for thread in map(int, os.listdir(f"/proc/{pid}/task")):
        with contextlib.suppress(ProcessLookupError):
            found.append((os.sched_getscheduler(thread), os.getpriority(os.PRIO_PROCESS, thread)))
    return found


class Conditions(unittest.TestCase):
    def passes(self, *arguments: str, **options: Any) -> Any:
        done = tool.run(tool.command("--json", *arguments), **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return tool.parse_json(done.stdout)

    def each(self, options: list[str], *arguments: str, library: str | None, **more: Any) -> None:
        for option in options:
            with self.subTest(option):
                report = self.passes(option, *arguments, **more)
                self.assertEqual(report["pthread"], library)
                self.assertEqual([f"--{name}" for name in report["conditions"]],
                                 tool.CONDITIONS if option == "--hostile" else [option])

    def test_libpark_passes(self) -> None:
        self.each(tool.CONDITIONS, "--seconds=0.02", *NATIVE, library=None)

    def test_glibc_passes(self) -> None:
        self.each(tool.CONDITIONS, "--pthread", "--rounds=2", *tool.PORTABLE, library="libc.so.6")

    def test_the_preload_passes(self) -> None:
        self.each([*tool.CONDITIONS, "--hostile"], "--pthread", "--seconds=0.02",
                  library=Path(os.environ["PRELOAD"]).name, env=preloading("PRELOAD"))

    def test_a_stopped_thread_that_holds_up_unrelated_objects_is_a_hang(self) -> None:
        done = tool.run(tool.command("--pthread", "mutex", "--stop-threads", "--watchdog=1",
                                     "--seconds=1000000", "--threads=2"),
                        env=preloading("TABLE_LOCK"))
        self.assertRegex(done.stderr, "hang: .*; the stopper in pthread_mutex_unlock")

    def test_stops_are_counted(self) -> None:
        # Whether the stopper gets to run within a round is up to the scheduler.
        self.assertTrue(any(self.passes("mutex", "--stop-threads", "--rounds=20")
                            ["scenarios"][0]["stops"] for _ in range(100)))

    def watch(self, option: str, wanted: Any, **options: Any) -> str:
        """Runs until the threads' priorities are as wanted, and returns what was logged."""
        argv = tool.command("barrier", "--threads=4", "--seconds=1000000", option)
        with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True, **options) as process:
            try:
                deadline = time.monotonic() + tool.TIMEOUT
                while not wanted(found := priorities(process.pid)):
                    self.assertTrue(time.monotonic() < deadline and process.poll() is None, found)
                    time.sleep(0.005)
            finally:
                process.kill()
            return process.communicate()[1]

    def test_there_is_a_neighbour_for_each_cpu(self) -> None:
        self.watch("--busy-neighbours",
                   lambda found: len(found) == 1 + 4 + len(os.sched_getaffinity(0)))

    def test_priorities_are_mixed_as_far_as_privilege_allows(self) -> None:
        base = os.getpriority(os.PRIO_PROCESS, 0)
        levels = {min(base + step, 19) for step in (0, 4, 8)}
        for setup in (None, tool.give_up_real_time):
            probe = subprocess.run(["chrt", "--rr", "1", "true"], preexec_fn=setup, check=False,
                                   capture_output=True)
            allowed = probe.returncode == 0
            log = self.watch("--mixed-priorities", preexec_fn=setup, wanted=lambda found: (
                {nice for _, nice in found} == levels and len(found) == 1 + 4 and
                ((os.SCHED_RR, base) in found) == allowed))
            self.assertEqual("uses nice levels alone" in log, not allowed, log)


if __name__ == "__main__":
    tool.main()
