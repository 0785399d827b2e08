"""What park-run says of a program that goes on running."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runner import (PARK_RUN, SUBJECTS, Case, Process, await_that, by_operation, finish,
                    give_up_privileges, load, marked, park_run, started, state_of)

SERVER = SUBJECTS / "server-pthread"


def request(process: Process, requests: str) -> int:
    """Returns the server's process id."""
    for letter in requests:
        process.stdin.write(letter.encode())
        answer = process.stdout.readline()
    return int(answer)


@contextlib.contextmanager
def serving(*words: Any, **options: Any) -> Iterator[Process]:
    with started(*words, stdin=subprocess.PIPE, bufsize=0, **options) as process:
        process.stdout.readline()
        yield process


def waiters(profile: Any) -> dict[str, int]:
    return by_operation([path for group in profile["groups"] for path in group["waiters"]], "waits")


class Logged(Case):
    """With park-run's standard error in a file."""

    def setUp(self) -> None:
        super().setUp()
        self.log = self.folder / "log"
        self.errors = self.log.open("wb")
        self.addCleanup(self.errors.close)

    def await_log(self, pattern: str) -> str:
        await_that(lambda: re.search(pattern, self.log.read_text(), re.S), pattern)
        return self.log.read_text()


class Snapshots(Logged):
    def test_a_snapshot_has_the_run_so_far_and_changes_nothing(self) -> None:
        with serving("--json", self.folder / "end", SERVER, "serve") as process:
            server = request(process, "ggpb")
            for pid in (server, process.pid):
                profile = self.profile(f"--snapshot={pid}")
                self.assertEqual(waiters(profile), {"db_get": 2, "db_put": 1, "db_del": 1})
                self.assertEqual(profile["command"], [str(SERVER), "serve"])
            request(process, ".g")
            self.assertEqual(finish(process).returncode, 0)
        self.assertEqual(waiters(load(self.folder / "end")),
                         {"db_get": 3, "db_put": 1, "db_del": 1})

    def test_a_period_has_only_its_own_waits_and_time(self) -> None:
        with serving("--profile", SERVER, "serve") as process:
            server = request(process, "ggpb")
            self.profile(f"--snapshot={server}")
            profile = self.profile(f"--snapshot={server}", "--interval=0.2")
        self.assertEqual(waiters(profile), {"db_del": 1})
        self.assertEqual(profile["total_ns"], profile["duration_ns"])
        self.assertIn("in the last", self.result.stderr)

    def test_an_interval_report_comes_while_the_program_runs(self) -> None:
        with serving("--interval=0.1", SERVER, "serve", stderr=self.errors) as process:
            request(process, "g")
            self.await_log("db_get.*no thread waited")
            request(process, "p")
            log = self.await_log("db_put.*no thread waited")
        self.assertNotIn("db_get", log[log.index("db_put"):])

    def test_a_closed_log_does_not_end_the_program(self) -> None:
        with serving("--interval=0.1", SERVER, "serve") as process:
            process.stderr.close()
            server = request(process, "g")
            await_that(lambda: "syscw: 0" not in Path(f"/proc/{process.pid}/io").read_text(),
                       "a report")
            self.profile(f"--snapshot={server}")
            self.assertEqual(request(process, "g"), server)

    def test_only_the_same_user_can_read_a_run(self) -> None:
        with serving("--profile", SERVER, "serve") as process:
            environment = Path(f"/proc/{request(process, 'g')}/environ").read_bytes()
            (name,) = re.findall(rb"PARK_RUN_SESSION=(\S+)", environment)
            memory = Path(name.decode())
            self.assertEqual(memory.stat().st_mode & 0o777, 0o600)
            if os.getuid() != 0:
                self.skipTest("only root can become another user")
            self.folder.chmod(0o755)
            result = park_run(f"--snapshot={process.pid}", user=65534,
                              tool=Path(shutil.copy(PARK_RUN, self.folder)))
        self.assertEqual(result.returncode, 125)
        self.assertIn("Only the user who started", result.stderr)

    def test_what_cannot_be_read_is_explained(self) -> None:
        with serving("--deadlock", SERVER, "serve") as process:
            for words, reason in (([process.pid], "without --profile"),
                                  ([os.getpid()], "is not being recorded"),
                                  ([2**31 - 1], "no process"), (["x"], "'x'"),
                                  ([process.pid, "true"], "runs no program"),
                                  ([process.pid, "--warn"], "starts the program")):
                result = park_run("--snapshot", *words)
                self.assertEqual(result.returncode, 125)
                self.assertIn(reason, result.stderr)

    def test_a_daemon_stays_recorded_across_an_exec_and_gets_its_report(self) -> None:
        for command in ([SERVER, "daemon"],
                        ["sh", "-c", 'exec 3<&0; "$0" serve <&3 2>&- &', SERVER]):
            with serving("--json", self.folder / "end", *command) as process:
                # Neither park-run nor the pipe may last as long as the daemon does.
                await_that(lambda: process.poll() is not None, "park-run to return")
                (keeper,) = re.findall(rb"--snapshot=(\d+)", process.stderr.readall())
                server = request(process, "gxp")
                self.assertEqual(waiters(self.profile(f"--snapshot={server}")),
                                 {"db_get": 1, "db_put": 1})
                request(process, "g")
            await_that(lambda: state_of(int(keeper)) == "Z", "the keeper to end")
            self.assertEqual(waiters(load(self.folder / "end")), {"db_get": 2, "db_put": 1})

    def test_a_run_that_leaves_nothing_behind_has_no_keeper(self) -> None:
        self.assertNotIn("still running", park_run("--profile", "sh", "-c", "true & wait").stderr)


class Warnings(Logged):
    def test_a_long_hold_shows_its_holder_and_waiter_and_the_program_goes_on(self) -> None:
        with serving("--warn=0.1", SERVER, "serve", stderr=self.errors) as process:
            # Stopped, it cannot warn before the waiter has arrived and the holder sleeps.
            process.send_signal(signal.SIGSTOP)
            await_that(lambda: state_of(process.pid) == "T", "park-run to stop")
            server = request(process, "b")
            await_that(lambda: state_of(server) == "S", "the holder to sleep")
            process.send_signal(signal.SIGCONT)
            log = self.await_log(r"warning: mutex database .*#\d+ +db_del")
            request(process, ".")
            self.assertEqual(finish(process).returncode, 0)
        self.assertEqual(re.findall(r"  > #\d+ +db_backup at .*/(\S+)", log),
                         [marked("server.c", f"backup {step}") for step in ("takes", "sleeps")])
        self.assertEqual(self.log.read_text().count("warning:"), 1)

    def test_a_native_lock_shows_its_waiters_and_then_its_holder(self) -> None:
        with serving("--warn=0.1", SUBJECTS / "server-archive", "serve",
                     stderr=self.errors) as process:
            request(process, "b")
            self.await_log(r"no known holder.*for mutex database.*#\d+ +db_del")
            self.assertNotIn("released it", self.log.read_text())
            request(process, ".")
            self.assertEqual(finish(process).returncode, 0)
        self.assertEqual(re.findall(r"held mutex database .* released it here:\n  > #0 .*/(\S+)",
                                    self.log.read_text()), [marked("server.c", "backup releases")])

    def test_holds_within_the_limit_raise_no_warning(self) -> None:
        self.assertEqual(park_run("--warn=100", SERVER, "one-long").stderr, "")


class Foreign(Logged):
    def test_a_thread_in_another_futex_is_named_and_no_other(self) -> None:
        for program in (SERVER, SUBJECTS / "server-archive"):
            self.errors.seek(self.errors.truncate(0))
            with started("--profile", "--deadlock=0.1", program, "foreign",
                         stderr=self.errors) as process:
                self.await_log("every thread of process .* left running.*sleep_in_own_futex")
                report = park_run(f"--snapshot={process.pid}").stderr
                process.terminate()
                self.assertEqual(finish(process).returncode, -signal.SIGTERM)
            self.assertIn("not watched: locks that bypass pthread", report)
            self.assertEqual(re.findall(r"threads? \d+ (.*)", report), ["(bypasser)"])
            self.assertIn(marked("server.c", "futex"), report)

    def test_a_file_without_names_is_traced_to_its_debian_package(self) -> None:
        if not list(Path("/var/lib/dpkg/info").glob("python3.*-minimal.list")):
            self.skipTest("needs Debian's python")
        with started("--interval=0.1", "/usr/bin/python3", "-c", "import threading\n"
                     "lock = threading.Lock(); lock.acquire(); lock.acquire()", stderr=self.errors):
            log = self.await_log("not libpark's.*not watched")
        if " in /usr/bin/python3" not in log:
            self.skipTest("python's debug package is installed")
        self.assertRegex(log, r"install python3\.\d+-minimal-dbgsym")

    def test_threads_that_cannot_be_looked_at_are_owned_up_to(self) -> None:
        with started("--interval=0.1", SUBJECTS / "stuck-pthread", "hidden-self-wait",
                     stderr=self.errors, preexec_fn=give_up_privileges):
            self.assertIn("not watched", self.await_log("does not show where the threads"))
        self.assertNotIn("does not show", park_run("--profile", SERVER, "one-long").stderr)


if __name__ == "__main__":
    unittest.main()
