"""--deadlock ends a program that hangs on its locks, and no other."""

import contextlib
import os
import re
import signal
import time
import unittest
from pathlib import Path
from typing import Any

from runner import (SUBJECTS, Case, await_that, finish, give_up_privileges, marked, park_run, prctl,
                    started, state_of)

STUCK = SUBJECTS / "stuck-pthread"
NATIVE = SUBJECTS / "stuck-archive"
HASTY = "--deadlock=0.1"
PR_SET_CHILD_SUBREAPER = 36

WAIT = re.compile(r"^thread (\d+) .* has waited [\d.]+ \w+ (.*?)(?: \(0x\w+\))?"
                  r"(?:,? (?:held by )?(?:thread (\d+) .*|(itself)))?\n"
                  r"(?:    #.*\n)*  > #\d+ .*/(\S+)$", re.M)
SECOND = marked("stuck.c", "second")
BYSTANDER = marked("stuck.c", "bystander")


class Alarms(Case):
    def report(self, *words: object, **options: Any) -> tuple[str, str]:
        """The finding, and the other threads that wait."""
        result = park_run(*words, **options)
        self.assertEqual(result.returncode, 124, result.stderr)
        finding, _, others = result.stderr.partition("Also waiting")
        return finding, others

    def cycle(self, finding: str) -> list[tuple[str, str]]:
        """Checks that each thread waits for the next, and returns for what and where."""
        waits = WAIT.findall(finding)
        self.assertIn(f"{len(waits)} threads wait for each other", finding)
        for wait, following in zip(waits, waits[1:] + waits[:1]):
            self.assertEqual(wait[2], following[0], finding)
        return sorted((wait[1], wait[4]) for wait in waits)

    def test_a_cycle_is_found_without_the_time_limit_and_set_apart_from_its_victims(self) -> None:
        finding, others = self.report("--deadlock=1000", STUCK, "cycle", 3)
        self.assertEqual([(lock.partition("+")[0], site) for lock, site in self.cycle(finding)],
                         [("for mutex ring", SECOND)] * 3)
        self.assertEqual([wait[4] for wait in WAIT.findall(others)], [BYSTANDER])
        self.assertRegex(others, r"#\d+ +cycle at .*\n.* run_scenario at ")

    def test_a_thread_can_wait_for_itself(self) -> None:
        finding, _ = self.report(HASTY, STUCK, "cycle", 1)
        self.assertEqual([wait[3:] for wait in WAIT.findall(finding)], [("itself", SECOND)])

    def test_a_mutex_that_another_thread_once_unlocked_is_still_followed(self) -> None:
        finding, _ = self.report(HASTY, STUCK, "lent-then-stuck")
        self.assertEqual([wait[3:] for wait in WAIT.findall(finding)], [("itself", BYSTANDER)])

    def test_a_read_lock_can_be_part_of_a_cycle(self) -> None:
        finding, _ = self.report(HASTY, STUCK, "reader-and-writer")
        self.assertEqual(self.cycle(finding), [
            ("for mutex gate", BYSTANDER), ("to write rwlock table", marked("stuck.c", "write"))])

    def test_a_join_can_be_part_of_a_cycle(self) -> None:
        finding, _ = self.report(HASTY, STUCK, "join")
        self.assertEqual(self.cycle(finding), [
            ("for mutex gate", BYSTANDER), ("for the end of", marked("stage.c", "join"))])

    def test_native_locks_are_reported_after_the_time_limit(self) -> None:
        began = time.monotonic()
        finding, others = self.report("--deadlock=1", NATIVE, "cycle", 2)
        self.assertGreater(time.monotonic() - began, 1)
        self.assertIn("no known holder", finding)
        self.assertEqual(len(WAIT.findall(finding)), 1)
        # The first thread's limit does not wait for the others to arrive.
        self.assertLessEqual({(wait[1], wait[4]) for wait in WAIT.findall(finding + others)},
                             {("for mutex ring", SECOND), ("for mutex ring+1", SECOND),
                              ("for mutex ring", BYSTANDER)})

    def test_every_thread_that_waits_for_a_native_lock_is_listed(self) -> None:
        report = "".join(self.report("--deadlock=1", NATIVE, "two-waiters"))
        self.assertEqual(sorted((wait[1], wait[4]) for wait in WAIT.findall(report)),
                         [("for mutex ring", BYSTANDER), ("for mutex ring+1", BYSTANDER)])

    def test_a_lock_whose_holder_has_exited_is_reported(self) -> None:
        for scenario in ("abandoned", "abandoned-by-main"):
            finding, _ = self.report(HASTY, STUCK, scenario)
            self.assertIn("no known holder", finding)
            self.assertEqual([wait[4] for wait in WAIT.findall(finding)], [BYSTANDER])

    def test_a_cycle_is_found_in_a_process_that_hides_from_proc(self) -> None:
        finding, _ = self.report(HASTY, STUCK, "hidden-cycle", preexec_fn=give_up_privileges)
        self.assertEqual(len(self.cycle(finding)), 2)

    def test_a_hidden_main_thread_that_is_stuck_alone_is_only_mentioned(self) -> None:
        with started(HASTY, STUCK, "hidden-self-wait", preexec_fn=give_up_privileges) as process:
            self.assertIn(b"is left running", process.stderr.readline())

    def test_a_zombie_that_died_in_a_cycle_hides_no_other(self) -> None:
        self.assertIn("waits for itself", self.report(HASTY, STUCK, "after-zombie")[0])

    def test_a_descendants_deadlock_ends_the_whole_family_and_keeps_the_profile(self) -> None:
        # The pipes would stay open, and the test hang, if any of them were left.
        profile = self.profile(HASTY, "sh", "-c", '"$0" in-child 2 & sleep 1000', STUCK, status=124)
        self.assertIn("2 threads wait for each other", self.result.stderr)
        self.assertIn("ring", [lock["name"] for lock in profile["locks"]])


class Silence(Case):
    def assert_silent(self, *commands: tuple[object, ...], **options: Any) -> None:
        with contextlib.ExitStack() as stack:
            for process in [stack.enter_context(started(HASTY, *words, **options))
                            for words in commands]:
                result = finish(process)
                with self.subTest(result.args):
                    self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_waits_that_will_end_raise_no_alarm(self) -> None:
        self.assert_silent((STUCK, "long-hold"), (STUCK, "many-holds"), (STUCK, "lent"),
                           (STUCK, "initialised-again"), (STUCK, "suspended"),
                           (STUCK, "timed-cycle"), (NATIVE, "timed-cycle"),
                           (SUBJECTS / "contend-pthread", "idle", 600),
                           (SUBJECTS / "contend-shared", "idle", 600))

    def test_a_thread_keeps_its_locks_however_it_forks(self) -> None:
        self.assert_silent((STUCK, "many-holds-across-fork"),
                           *((STUCK, "held-across-fork", way)
                             for way in ("fork", "_Fork", "daemon", "forkpty")))

    def test_a_wait_ends_with_the_exec_of_a_program_that_is_not_recorded(self) -> None:
        with started(HASTY, STUCK, "exec-during-wait", "hide-and-sleep",
                     preexec_fn=give_up_privileges) as hidden:
            self.assert_silent((STUCK, "exec-during-wait", "sleep"))
            result = finish(hidden)
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_a_zombie_is_not_said_to_be_running(self) -> None:
        self.assert_silent((STUCK, "leave-zombie"),
                           preexec_fn=lambda: prctl(PR_SET_CHILD_SUBREAPER, 1))

    def test_a_join_stays_out_of_the_dynamic_linker(self) -> None:
        self.assert_silent((STUCK, "join-after-dlopen"))

    def test_a_process_outside_the_run_is_not_killed_for_a_wrong_id_in_a_record(self) -> None:
        with started(1000, tool=Path("/bin/sleep")) as other:
            result = park_run(HASTY, SUBJECTS / "scribble", "wrong-id", other.pid)
            self.assertEqual((result.returncode, result.stderr, other.poll()), (0, "", None))

    def test_time_spent_stopped_does_not_count(self) -> None:
        began = time.monotonic()
        with started("--deadlock=0.6", NATIVE, "stopped") as process:
            child, waiter = map(int, process.stdout.readline().split())
            await_that(lambda: state_of(waiter) in "TZ", "the waiter to stop")
            stopped = time.monotonic()
            time.sleep(0.8)
            continued = time.monotonic()
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGCONT)
            self.assertEqual(finish(process).returncode, 124)
            self.assertGreater((stopped - began) + (time.monotonic() - continued), 0.4)


if __name__ == "__main__":
    unittest.main()
