"""Usage: test_simulate.py BUILD_DIR. All times here are virtual, so load cannot change a result."""

import subprocess
import sys
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

sys.path.append(str(Path(__file__).resolve().parents[2]))

import targets  # noqa: E402
from bench.common import Failure  # noqa: E402
from catalog import MACHINES, WORKLOADS  # noqa: E402
from runner import Figures, Job, Runner  # noqa: E402

BUILD_DIR = Path(sys.argv[1])
EPYC = MACHINES["epyc"]


def simulate(workload: str, lock: str, cpus: int, threads: int, **settings: float) -> Figures:
    runner = Runner(BUILD_DIR, {"steps": 1e5} | settings)
    return runner.simulate(Job(WORKLOADS[workload], lock, EPYC, cpus, threads))


def command(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, "-B", Path(__file__).with_name("simulate.py"),
                           "--build-dir", BUILD_DIR, *arguments], capture_output=True, text=True)


class Machine(unittest.TestCase):
    def assert_near(self, found: float, expected: float) -> None:
        self.assertAlmostEqual(found / expected, 1, delta=0.1)

    def test_the_seed_decides_the_run(self) -> None:
        first, again, other = (simulate("mutex", "libpark", 16, 64, seed=n) for n in (7, 7, 8))
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)

    def test_private_locks_scale_and_use_their_cpus(self) -> None:
        figures = simulate("mutex", "libpark", 64, 64, locks=64)
        self.assert_near(figures.rate, 64 / 0.825)
        self.assert_near(figures.cpu, 0.825)

    def test_a_line_serves_one_cpu_at_a_time_at_the_pace_of_the_distance(self) -> None:
        near, far, remote = (simulate("read", "counted", 64, 64, keep=0, inside=500, group=group,
                                      socket=socket, near=50, far=100, remote=400).rate
                             for group, socket in ((64, 64), (4, 64), (4, 4)))
        self.assert_near(near, 1000 / (2 * (50 + EPYC["atomic"])))
        self.assert_near(far, near / 2)
        self.assert_near(remote, far / 4)

    def test_protected_data_must_travel_too(self) -> None:
        without, with_data = (simulate("mutex", "futex", 32, 32, lines=n).rate for n in (0, 1))
        self.assertLess(with_data, 0.9 * without)

    def test_sleepers_use_no_cpu_and_spinners_do(self) -> None:
        self.assert_near(simulate("mutex", "futex", 8, 8, inside=1e5).cpu, 100)
        self.assert_near(simulate("mutex", "mcs", 8, 8, inside=1e5).cpu, 800)

    def test_a_wake_of_all_costs_its_caller_each_thread(self) -> None:
        self.assert_near(simulate("barrier", "futex", 64, 64, wake=1e4).rate, 0.1)

    def test_futex_calls_queue_for_their_bucket(self) -> None:
        self.assert_near(simulate("barrier", "futex", 64, 64, bucket=1e4, wake=0).rate, 0.1)

    def test_preemption_stalls_a_queue_lock(self) -> None:
        crowded = simulate("mutex", "mcs", 4, 16)
        self.assertLess(crowded.rate, simulate("mutex", "mcs", 4, 4).rate / 100)
        self.assertGreater(crowded.worst_wait, EPYC["slice"] / 1000)

    def test_a_deadlock_fails_the_run(self) -> None:
        with self.assertRaisesRegex(Failure, "every thread sleeps for ever"):
            simulate("queue", "libpark", 1, 1)


class Library(unittest.TestCase):
    """Loose bounds, which only a collapse breaks."""

    def test_sleeping_primitives_keep_up_with_the_futex_on_64_cpus(self) -> None:
        for workload in ("mutex", "semaphore", "queue", "barrier", "broadcast"):
            with self.subTest(workload):
                ours, futex = (simulate(workload, lock, 64, 64, steps=3e5).rate
                               for lock in ("libpark", "futex"))
                self.assertGreater(ours, futex / 3)

    def test_the_rwmutex_beats_a_plain_count_with_writers_or_too_few_slots(self) -> None:
        for name in ("read-write", "read-crowd"):
            ours, counted = (simulate(name, lock, 64, 64, steps=1e6, slots=32).rate
                             for lock in ("libpark", "counted"))
            self.assertGreater(ours, counted, name)

    def test_readers_that_hold_more_locks_than_a_slot_has_cells_do_not_collapse(self) -> None:
        ours, counted = (simulate("read-two", lock, 64, 64, steps=5e5, locks=5).rate
                         for lock in ("libpark", "counted"))
        self.assertGreater(ours, counted / 20)

    def test_readers_scale_to_64_cpus(self) -> None:
        alone, many = (simulate("read", "libpark", n, n, steps=5e5).rate for n in (1, 64))
        self.assertGreater(many, 32 * alone)


class Command(unittest.TestCase):
    def test_every_workload_runs_and_is_drawn(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            done = command("--cpus", "2,256", "--per-cpu", "4", "--set", "steps=5e4",
                           "--charts", folder)
            self.assertEqual(done.returncode, 0, done.stderr)
            svg = ElementTree.parse(Path(folder, "simulation-4.svg"))
        for name in WORKLOADS:
            self.assertIn(f"{name}, simulated", done.stdout)
        self.assertIn("Simulated", svg.findtext("{*}title", ""))
        self.assertEqual(len(svg.findall("{*}polyline")),
                         3 * sum(len(each.entrants) for each in WORKLOADS.values()))

    def test_validation_passes_only_with_credible_costs(self) -> None:
        arguments = ("--validate", "folly-1,tunney", "--set", "steps=2e5")
        done = command(*arguments)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        done = command(*arguments, "--set", "remote=1000")
        self.assertEqual(done.returncode, 1)
        self.assertIn("MISSED", done.stdout)

    def test_a_target_is_judged_at_its_worst_point(self) -> None:
        futex = Figures(1, 1, 1, 1, 1)
        curves = {targets.Point("combining", lock, 1, cpus): replace(futex, rate=rate)
                  for cpus, ours in ((16, 1), (32, 4), (64, 2))
                  for lock, rate in (("futex", 1), ("libpark-run", ours))}
        self.assertEqual([line[2:] for line in targets.verdicts(curves)],
                         [["2.00", "64 x 1", "missed at 1 of 2"]])

    def test_bad_input_is_named(self) -> None:
        for arguments, cause in ((["--cpus", "257"], "from 1 to 256"),
                                 (["--locks", "ticket"], "'ticket' is not one of"),
                                 (["--set", "lines=99"], "lines=99: not a number from 0 to 8"),
                                 (["--workloads", "read", "--locks", "mcs"], "none of those"),
                                 (["--charts", "/nonexistent"], "is not a directory")):
            done = command(*arguments)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(cause, done.stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
