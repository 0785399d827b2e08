"""park-run stays out of the program's way, whether it becomes the program or its parent."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import termios
import unittest
from pathlib import Path

from runner import (BUILD, PARK_RUN, SUBJECTS, Case, await_that, finish, park_run, started,
                    state_of)

MODES = ([], ["--profile"], ["--deadlock"])
ECHO = SUBJECTS / "echo-signals"


class Passing(Case):
    def test_arguments_arrive_unchanged(self) -> None:
        words = ["", "a b", "--profile", "--", "*", "\udcff"]
        for mode in MODES:
            result = park_run(*mode, "printf", "[%s]", *words)
            self.assertEqual(result.stdout, "".join(f"[{word}]" for word in words))

    def test_the_exit_status_is_the_programs(self) -> None:
        for mode in MODES:
            for ending, status in (("exit 0", 0), ("exit 42", 42), ("kill -TERM $$", -15),
                                   ("kill -KILL $$", -9), ("kill -PIPE $$", -13)):
                self.assertEqual(park_run(*mode, "--", "sh", "-c", ending).returncode, status)

    def test_without_options_it_adds_no_process_and_says_nothing(self) -> None:
        with started("sh", "-c", "echo $$") as process:
            result = finish(process)
        self.assertEqual((result.stdout, result.stderr), (f"{process.pid}\n", ""))

    def test_the_program_inherits_descriptors_and_signal_state_and_nothing_more(self) -> None:
        def prepare() -> None:
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
            os.close(0)

        for command in (["grep", "^Sig[BI]", "/proc/self/status"], ["ls", "/proc/self/fd"]):
            expected = park_run(*command, tool=Path("env"), preexec_fn=prepare).stdout
            result = park_run("--json", self.folder / "out", *command, preexec_fn=prepare)
            self.assertEqual((result.returncode, result.stdout), (0, expected))

    def test_a_pipe_ends_when_the_program_closes_it(self) -> None:
        with started("--profile", "sh", "-c", "exec >&-; read line",
                     stdin=subprocess.PIPE) as process:
            os.set_blocking(process.stdout.fileno(), False)
            await_that(lambda: process.stdout.read() == b"", "the end of the pipe")

    def test_a_pipe_above_the_standard_streams_ends_when_the_program_closes_it(self) -> None:
        reader, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        with open(reader, "rb") as pipe, started(
                "--profile", "bash", "-c", f"exec {writer}>&-; read line",
                stdin=subprocess.PIPE, pass_fds=[writer]):
            os.close(writer)
            await_that(lambda: pipe.read() == b"", "the end of the pipe")


class Signals(Case):
    def test_signals_reach_the_program_once(self) -> None:
        for mode in MODES:
            with started(*mode, ECHO) as process:
                process.stdout.readline()
                for number in (signal.SIGINT, signal.SIGHUP, signal.SIGUSR2, signal.SIGRTMIN,
                               signal.SIGCHLD):
                    process.send_signal(number)
                    self.assertEqual(int(process.stdout.readline()), number)
                process.terminate()
                result = finish(process)
                self.assertEqual((result.returncode, result.stdout), (-signal.SIGTERM, ""))

    def test_control_c_reaches_the_program_once_and_spares_the_report(self) -> None:
        master, terminal = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, terminal)
        with started("--profile", ECHO, stdin=terminal,
                     preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY)) as process:
            process.stdout.readline()
            # Stopped, park-run could pass the signal on only after the program has taken its own.
            process.send_signal(signal.SIGSTOP)
            await_that(lambda: state_of(process.pid) == "T", "park-run to stop")
            os.write(master, b"\x03")
            self.assertEqual(int(process.stdout.readline()), signal.SIGINT)
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGRTMIN)
            self.assertEqual(int(process.stdout.readline()), signal.SIGRTMIN)
            process.terminate()
            self.assertIn("no thread waited", finish(process).stderr)

    def test_both_stop_and_continue_as_one_job(self) -> None:
        with started("--profile", ECHO, start_new_session=False, preexec_fn=os.setpgrp) as process:
            child = int(process.stdout.readline())
            process.send_signal(signal.SIGTSTP)
            await_that(lambda: state_of(process.pid) == state_of(child) == "T", "both to stop")
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGRTMIN)
            self.assertEqual(int(process.stdout.readline()), signal.SIGRTMIN)

    def test_killing_park_run_kills_the_program(self) -> None:
        with started("--profile", ECHO) as process:
            child = int(process.stdout.readline())
            process.kill()
            await_that(lambda: state_of(child) == "Z", "the program to die")


class Preloading(Case):
    def loaded(self, *words: object, **options: object) -> set[Path]:
        result = park_run(*words, "cat", "/proc/self/maps", **options)
        self.assertEqual(result.returncode, 0, result.stderr)
        return {Path(line[line.index("/"):]) for line in result.stdout.splitlines()
                if line.endswith(".so") and "libpark" in line}

    def test_only_the_pthread_library_is_loaded_without_options(self) -> None:
        self.assertEqual({path.name for path in self.loaded()}, {"libpark-pthread.so"})

    def test_an_existing_preload_stays_first(self) -> None:
        result = park_run("printenv", "LD_PRELOAD", env={**os.environ, "LD_PRELOAD": "libm.so.6"})
        self.assertRegex(result.stdout, r"^libm.so.6:/[^:]*/libpark-pthread.so\n$")

    def test_an_inner_park_run_replaces_the_outer_ones_recorder(self) -> None:
        self.assertEqual({path.name for path in self.loaded("--profile", PARK_RUN, "--deadlock")},
                         {"libpark-pthread.so", "libpark-deadlock.so"})

    def test_scripts_run_with_and_without_an_interpreter_line(self) -> None:
        for first in ("#!/bin/sh", "#! /usr/bin/env sh", ""):
            script = self.script(f'{first}\ngrep -q libpark-pthread /proc/$$/maps && echo "$1"\n')
            self.assertEqual(park_run(script, "word").stdout, "word\n")

    def install(self, root: Path) -> Path:
        """Copies park-run's files to where `meson install` puts them, but under `root`."""
        plan = json.loads((BUILD / "meson-info/intro-installed.json").read_text())
        copies = {}
        for source, target in plan.items():
            if Path(source).parent == PARK_RUN.parent or source.endswith("libpark-pthread.so"):
                copy = copies[Path(source).name] = root / target.lstrip("/")
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source, copy)
        return copies["park-run"]

    def test_an_installed_copy_uses_its_own_libraries_wherever_it_is_moved(self) -> None:
        for name in ("plain", "with space"):
            link = self.folder / f"link to {name}"
            link.symlink_to(self.install(self.folder / name))
            for mode in MODES:
                libraries = self.loaded(*mode, tool=link)
                self.assertEqual([path.is_relative_to(self.folder / name) for path in libraries],
                                 [True] * (1 + len(mode)))

    def test_an_installation_that_cannot_be_preloaded_is_explained(self) -> None:
        result = park_run("true", tool=self.install(self.folder / "a:b"))
        self.assertEqual(result.returncode, 125)
        self.assertIn("colon", result.stderr)
        result = park_run("true", tool=Path(shutil.copy(PARK_RUN, self.folder)))
        self.assertEqual(result.returncode, 125)
        self.assertRegex(result.stderr, "cannot read the library .*libpark-pthread.so")


class Refusing(Case):
    def assert_refused(self, words: list[object], status: int, reason: str) -> None:
        result = park_run(*words)
        self.assertEqual((result.returncode, result.stdout), (status, ""), result.stderr)
        self.assertIn(reason, result.stderr)

    def test_a_static_program_is_explained_also_as_an_interpreter(self) -> None:
        static = SUBJECTS / "echo-signals-static"
        if not static.exists():
            self.skipTest("there is no static C library")
        self.assert_refused([static], 125, "is statically linked")
        script = self.script(f"#!{shutil.copy(static, self.folder)} -x\n")
        self.assert_refused(["--profile", script], 125, f"interpreter of '{script}', is statically")

    def test_a_program_for_another_machine_is_explained(self) -> None:
        program = Path(shutil.copy(ECHO, self.folder))
        with program.open("r+b") as file:
            file.seek(18)
            file.write(b"\x02\x00")
        self.assert_refused([program], 125, "another architecture")

    def test_a_program_with_a_sanitizers_library_is_explained(self) -> None:
        program = self.folder / "program"
        image = Path(SUBJECTS / "contend-shared").read_bytes()
        if b"libpark.so.0\0" not in image:
            self.skipTest("there is no shared libpark to rename")
        program.write_bytes(image.replace(b"libpark.so.0\0", b"libtsan.so.2\0"))
        program.chmod(0o755)
        self.assert_refused([program], 125, "built with a sanitizer")

    def test_setuid_and_setgid_are_explained_where_they_change_an_id(self) -> None:
        program = Path(shutil.copy("/bin/true", self.folder))
        program.chmod(0o6755)
        self.assertEqual(park_run(program).returncode, 0)
        if (os.getuid() != 0 or os.statvfs(program).f_flag & os.ST_NOSUID
                or "NoNewPrivs:\t1" in Path("/proc/self/status").read_text()):
            self.skipTest("no file of another user can be made setuid here")
        os.chown(program, 65534, 65534)
        for mode, reason in ((0o4755, "is setuid"), (0o2755, "is setgid")):
            program.chmod(mode)
            self.assert_refused([program], 125, reason)

    def test_what_cannot_run_gets_the_status_that_a_shell_gives(self) -> None:
        (self.folder / "data").touch()
        self.assert_refused(["no-such-program"], 127, "'no-such-program': No such file")
        self.assert_refused([""], 127, "No such file")
        self.assert_refused([self.folder / "data"], 126, "Permission denied")
        self.assert_refused(["--profile", self.folder], 126, "Is a directory")
        self.assert_refused([self.script("#!/bin/sh\r\n")], 126, r"'/bin/sh\x0d', the interpreter")

    def test_bad_usage_names_the_mistake_and_runs_nothing(self) -> None:
        same = self.folder / "same"
        for words, reason in ((["--fast"], "'--fast'"), (["--top=0"], "--top"),
                              (["--top=-1"], "--top"), (["--deadlock=soon"], "'soon'"),
                              (["--deadlock=nan"], "'nan'"), (["--warn=0"], "--warn"),
                              (["--interval=-1"], "--interval"),
                              (["--json", self.folder / "no/folder"], "no/folder"),
                              (["--json", same, "--trace", same], "the same file")):
            self.assert_refused([*words, "echo", "ran"], 125, reason)
        self.assert_refused([], 125, "no program")
        self.assert_refused(["--json"], 125, "--json needs a value")

    def test_help_and_version(self) -> None:
        self.assertIn("--deadlock[=SECONDS]", park_run("--help").stdout)
        self.assertEqual(park_run("--version").stdout, f"park-run {os.environ['PARK_VERSION']}\n")


if __name__ == "__main__":
    unittest.main()
