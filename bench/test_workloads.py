"""Runs every workload for every peer of a build, briefly. It checks results, never speed.

usage: test_workloads.py BUILD_DIR
"""

import ctypes
import resource
import subprocess
import sys
import unittest
from dataclasses import replace
from pathlib import Path

from driver import chart, tables
from driver.measure import SKIP_STATUS, Plan, Program, measure
from driver.model import FLOOR, PEERS, SUBJECT, Row
from driver.rows import all_rows
from driver.service_rows import REAL_TIME

MOST_THREADS = 4
MOST_LOCKS = 1000
PR_CAPBSET_DROP = 24
CAP_SYS_NICE = 23


def small_rows() -> list[Row]:
    """Every row, scaled down, without those that then repeat an earlier one."""
    rows: dict[str, Row] = {}
    for row in all_rows():
        settings = dict(row.settings)
        for name, most in (("threads", MOST_THREADS), ("locks", MOST_LOCKS),
                           ("sleepers", MOST_THREADS), ("slack_us", 1000)):
            if name in settings:
                settings[name] = min(settings[name], most)
        small = replace(row, settings=settings)
        if settings.get("threads") != 2:
            rows.setdefault(repr(replace(small, name="", description="")), small)
    return list(rows.values())


class WorkloadTest(unittest.TestCase):
    program: Program

    def check(self, rows: list[Row], peers: list[str]) -> None:
        results = measure(self.program, Plan(rows, peers, 1, 0.002, 120), "test")
        self.assertEqual(results.failures(), [])
        report = tables.full_report(results, markdown=False)
        for row in results.rows:
            expected = {SUBJECT} | (set(peers) & set(row.goal.peers))
            self.assertEqual(set(row.samples) - {FLOOR}, expected, row.name)
            self.assertIn(row.name, report)
            for peer in row.samples if row.goal.figures else ():
                waits = [line.median(peer) for line in row.lines() if line.metric.unit == "us"]
                self.assertEqual(waits, sorted(waits), row.name)
        for name, reason in results.skipped.items():
            print(f"skipped {name}: {reason}", file=sys.stderr)
            self.assertIn("CAP_SYS_NICE", reason)
        self.assertIn(results.rows[0].name, chart.draw(results))

    def test_every_workload_gives_exact_results_with_every_peer(self) -> None:
        self.check(small_rows(), [peer for peer in PEERS if peer in self.program.libraries])

    def test_the_largest_team_and_the_largest_array_work(self) -> None:
        names = ("mutex/4M-locks/2", "edge/512-threads/queue")
        self.check([row for row in all_rows() if row.name in names], ["glibc"])

    def test_a_real_time_row_is_skipped_without_the_privilege(self) -> None:
        def run(*command: str | Path) -> "subprocess.CompletedProcess[str]":
            def drop_privilege() -> None:
                resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
                ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_SYS_NICE, 0, 0, 0)

            return subprocess.run(command, capture_output=True, text=True, timeout=120,
                                  preexec_fn=drop_privilege)

        if run("chrt", "--fifo", "1", "true").returncode == 0:
            self.skipTest("this process cannot give up CAP_SYS_NICE")
        done = run(self.program.path, "libpark", "release", f"policy={REAL_TIME}")
        self.assertEqual((done.returncode, done.stdout), (SKIP_STATUS, ""))
        self.assertIn("SCHED_FIFO needs CAP_SYS_NICE", done.stderr)

    def test_bad_arguments_are_named(self) -> None:
        for arguments, message in (
                (["glibc"], "missing argument: WORKLOAD"),
                (["musl", "mutex"], "no such peer in this build: musl"),
                (["floor", "queue"], "no such workload for this peer: queue"),
                (["glibc", "mutex", "speed=1"], "unknown setting: speed=1"),
                (["glibc", "mutex", "threads=0"], "not a number in range: threads=0"),
                (["glibc", "mutex", "threads=2x"], "not a number in range: threads=2x")):
            with self.subTest(arguments):
                done = subprocess.run([str(self.program.path), *arguments], capture_output=True,
                                      text=True, timeout=120)
                self.assertEqual(done.returncode, 2)
                self.assertIn(message, done.stderr)


if __name__ == "__main__":
    WorkloadTest.program = Program(Path(sys.argv.pop(1)))
    unittest.main()
