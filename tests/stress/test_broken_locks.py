"""park-stress reports each flaw of broken_mutex.c, and passes the same lock without one.

A flawed run has no limit on its rounds, so it can end only by finding the flaw.
"""

import os
import resource
import signal
import subprocess
import time
import unittest
from typing import Any

import tool

UNTIL_FOUND = ("--seconds", "1000000", "--threads", "4", "--seed", "5")
ORIGIN = " ".join(["--threads 4 --seed 5", *tool.STRESS_ARGS])
UNDER_TSAN = os.environ.get("SANITIZER") == "thread"
ONE_CPU = [tool.use_one_cpu] if hasattr(os, "sched_setaffinity") else []


def environment(flaw: str) -> dict[str, str]:
    # The tool has to find these races by itself.
    sanitizer = "atexit_sleep_ms=0 " + ("halt_on_error=1" if flaw == "unordered" else
                                        "report_bugs=1" if flaw == "none" else "report_bugs=0")
    return {**os.environ, "BROKEN_LOCK": flaw, "TSAN_OPTIONS": sanitizer}


def run(flaw: str, *arguments: str, **options: Any) -> "subprocess.CompletedProcess[str]":
    return tool.run(tool.command(*arguments), env=environment(flaw), **options)


def dump_no_core() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


class BrokenLocks(unittest.TestCase):
    def expect(self, flaw: str, scenario: str, verdict: str, message: str, *extra: str) -> None:
        for setup in [None, *ONE_CPU]:
            with self.subTest(one_cpu=setup is not None):
                done = run(flaw, scenario, "--json", *UNTIL_FOUND, *extra, preexec_fn=setup)
                self.assertEqual(done.returncode, 1, done.stderr)
                self.assertRegex(done.stderr, rf"{scenario} \({ORIGIN}\): {message}")
                report = tool.parse_json(done.stdout)
                self.assertEqual(report["result"], verdict)
                self.assertEqual(report["scenarios"][0]["result"], verdict)
                self.assertRegex(report["scenarios"][0]["message"], message)

    def test_lock_without_a_flaw_passes(self) -> None:
        for setup in [None, *ONE_CPU]:
            done = run("none", "--rounds=20", "--threads=4", preexec_fn=setup)
            self.assertEqual((done.returncode, done.stderr), (0, ""), done.stdout)

    def test_race_is_reported(self) -> None:
        self.expect("race", "mutex", "violation", "race: ")

    def test_lost_wake_is_reported_as_a_hang(self) -> None:
        self.expect("lost-wake", "mutex", "hang",
                    r"hang: no progress for 0\.3 s in round \d+; [123] of 4 threads in "
                    "park_mutex_lock", "--watchdog=0.3")

    def test_livelock_is_a_hang_and_skips_the_rest(self) -> None:
        done = run("livelock", *UNTIL_FOUND, "--watchdog=0.1")
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertRegex(done.stdout, r"\nmutex +hang\b.*\nmutex-timed +skipped")
        self.assertIn("0 of 3 scenarios passed", done.stdout)

    def test_early_timeout_is_reported(self) -> None:
        self.expect("early-timeout", "mutex-timed", "violation",
                    r"park_mutex_lock_timed returned PARK_TIMEOUT \d+ ns early")

    def test_unrequested_interruption_is_reported(self) -> None:
        self.expect("stray-intr", "mutex-timed", "violation",
                    "park_mutex_lock_timed returned PARK_INTR without PARK_INTERRUPTIBLE")

    def test_state_that_is_not_at_rest_is_reported(self) -> None:
        self.expect("stale-bit", "mutex", "violation", "the mutex's state at rest is 2, not 0")

    def test_later_scenarios_run_after_a_violation(self) -> None:
        done = run("stray-intr", "mutex-timed", "mutex", "--rounds=20", "--seed=5")
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertRegex(done.stdout, r"\nmutex-timed +violation .*\nmutex +pass ")

    def test_crash_names_the_scenario_and_the_seed(self) -> None:
        done = run("crash", *UNTIL_FOUND, preexec_fn=dump_no_core)
        self.assertEqual(done.returncode, -signal.SIGABRT)
        self.assertIn(f"mutex ({ORIGIN}): crashed", done.stderr)

    def test_each_condition_finds_a_flaw_that_is_harmless_without_it(self) -> None:
        for flaw, option, report in (("trusts-errno", "--clobber-errno", "crashed"),
                                     ("absolute-timer", "--jumping-clock", "hang"),
                                     ("spins-by-clock", "--frozen-clock", "hang"),
                                     ("trusts-timers", "--timer-slack", "crashed")):
            with self.subTest(option):
                self.assertEqual(run(flaw, "mutex", "--rounds=2", "--threads=2").returncode, 0)
                watchdog = ["--watchdog=0.1"] if report == "hang" else []
                done = run(flaw, "mutex", *UNTIL_FOUND, option, *watchdog, preexec_fn=dump_no_core)
                if tool.is_possible(option):
                    self.assertIn(f"mutex ({ORIGIN} {option}): {report}", done.stderr)
                else:
                    self.assertEqual(done.returncode, 2)
                    self.assertRegex(done.stderr, f"^park-stress: {option} cannot be used: .")

    def test_slow_round_and_stopped_process_are_not_hangs(self) -> None:
        argv = tool.command("mutex", "--json", "--threads=1", "--rounds=1",
                            "--seed=55", "--watchdog=0.5")
        with subprocess.Popen(argv, env=environment("slow"), stdout=subprocess.PIPE,
                              text=True) as process:
            time.sleep(0.3)
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.6)
            process.send_signal(signal.SIGCONT)
            (entry,) = tool.parse_json(process.communicate(timeout=tool.TIMEOUT)[0])["scenarios"]
        self.assertEqual(entry["result"], "pass")
        self.assertGreater(entry["operations"] * 0.02, 0.5, "the round must outlast the watchdog")

    if UNDER_TSAN:

        def test_harness_hides_no_race_from_the_sanitizer(self) -> None:
            # With one round, any ordering that the harness added would be there for all accesses.
            for seed in range(8):
                done = run("unordered", "mutex", "--rounds=1", "--threads=2", f"--seed={seed}")
                self.assertRegex(done.stderr, "ThreadSanitizer: data race(?s:.*)guard")


if __name__ == "__main__":
    tool.main()
