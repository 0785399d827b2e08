"""The options of capos-boot, its mistakes, its debugger, and that it leaves nothing behind."""

import os
import re
import select
import shlex
import shutil
import signal
import socket
import unittest
from pathlib import Path

from booting import ENDINGS, WATCHDOG_SECONDS, GuestTest, command, run, started


class Usage(GuestTest):
    def test_help_and_version(self) -> None:
        self.assertRegex(self.boot("--help"), r"(?s)^usage: capos-boot.*measure, park-stress")
        self.assertIn(os.environ["PARK_VERSION"], self.boot("--version"))

    def test_the_bundled_programs_have_help_and_version(self) -> None:
        for name in "edu", "measure", "selftest":
            self.assertRegex(self.boot("--cpus", "1", name, "--help"), f"^usage: {name}")
            self.assertEqual(self.boot("--cpus", "1", name, "--version"),
                             f"{name} (libpark {os.environ['PARK_VERSION']})\n")

    def test_a_bad_option_is_named(self) -> None:
        for arguments, message in (("--cpus 9", "'9' is not a whole number from 1 to 8"),
                                   ("--timeout nan", "'nan' is not a number of seconds"),
                                   ("--timeout 5s", "'5s' is not a number of seconds"),
                                   ("--output a.c a.c", "'a.c' is no name for a compiled"),
                                   ("--output= a.c", "'' is no name for a compiled"),
                                   ("--cflags a.c", "take no PROGRAM"),
                                   ("--deny files", "unknown authority 'files'"),
                                   ("--output x measure", "--output takes one .c file"),
                                   ("--explore 0", "'0' is not a whole number from 1 "),
                                   ("--explore 5 --gdb", "--explore does not go with --gdb"),
                                   ("--steps 5", "--steps needs --seed"),
                                   ("--flags=-O0 measure", "need a C or C.. file"),
                                   ("--fast", "unrecognized arguments: --fast")):
            self.boot(*arguments.split(), status=2, says=message)

    def test_a_bad_program_is_named(self) -> None:
        self.boot("mesure", status=127, says="'mesure' is neither a file nor .*measure")
        self.boot(self.scratch(), status=126, says="not a regular file")
        self.boot(ENDINGS, "x" * 4000, status=125, says="has room for 3052")

    def test_the_hosts_headers_and_functions_are_out_of_reach(self) -> None:
        for source, message in ((b"#include <sys/socket.h>\n", "sys/socket.h"),
                                (b"int fork(void); int main(void) { return fork(); }",
                                 "fork(?=.*--source must name)")):
            self.boot(self.write("bad.c", source), status=126,
                      says=f"(?s){message}.*does not compile for the guest")

    def test_a_missing_or_failing_tool_is_named(self) -> None:
        self.boot("--qemu", self.scratch() / "qemu", status=125, says="cannot run .*qemu")
        broken = self.write("qemu", b"#!/bin/sh\necho no such machine >&2\n")
        broken.chmod(0o755)
        self.boot("--qemu", broken, status=125,
                  says="QEMU exited with status 0 before the kernel started\nno such machine")
        self.boot(self.write("a.c", b""), env=os.environ | {"CC": "no-such-cc"}, status=125,
                  says="cannot run no-such-cc")
        self.boot(self.write("a.c", b""), env=os.environ | {"CC": "cc '"}, status=125,
                  says="CC is not a command")


class Ending(GuestTest):
    def test_no_signal_leaves_qemu_running(self) -> None:
        for number in signal.SIGTERM, signal.SIGKILL:
            temporary = self.scratch()
            with started(ENDINGS, "hang", env=os.environ | {"TMPDIR": str(temporary)}) as tool:
                self.assertEqual(tool.stdout.readline(), "hanging\n")
                children = Path(f"/proc/{tool.pid}/task/{tool.pid}/children").read_text()
                qemu = os.pidfd_open(int(children))
                self.addCleanup(os.close, qemu)
                tool.send_signal(number)
                self.assertTrue(select.select([qemu], [], [], WATCHDOG_SECONDS)[0], "QEMU runs on")
                if number == signal.SIGTERM:
                    self.assertEqual((tool.wait(), list(temporary.iterdir())), (-number, []))

    def test_a_reader_that_leaves_ends_the_machine_quietly(self) -> None:
        with started(ENDINGS, "flood") as tool:
            self.assertEqual(tool.stdout.readline(), "more\n")
            tool.stdout.close()
            self.assertEqual((tool.wait(), tool.stderr.read()), (128 + signal.SIGPIPE, ""))

    def test_closed_descriptors_lose_only_the_output(self) -> None:
        closing = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh"]
        self.assertEqual(run([*closing, *command(ENDINGS, "assert")]).returncode, 134)


class Debugger(GuestTest):
    @unittest.skipUnless(shutil.which("gdb"), "there is no gdb")
    def test_the_printed_command_reaches_the_kernel_and_main(self) -> None:
        for option in "--gdb", "--gdb-port=0":
            with self.subTest(option), started(option, ENDINGS, "exit", "7") as tool:
                self.assertIn("waiting for gdb", tool.stderr.readline())
                attach = shlex.split(tool.stderr.readline())
                steps = ("thbreak capos_ring_visit", "continue", "hbreak main", "continue",
                         "print argv[2]", "delete", "continue")
                # By default gdb repeats a request after 2 s, and QEMU may still be starting.
                gdb = run([*attach, "-batch", "-nx", f"-iex=set remotetimeout {WATCHDOG_SECONDS}",
                           *(f"-ex={step}" for step in steps)])
                self.assertRegex(gdb.stdout, re.compile(r'kernel/core/.* main \(.*"7"', re.S))
                self.assertEqual(tool.wait(), 7)

    def test_a_port_in_use_is_an_error(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as taken:
            self.boot("--gdb-port", str(taken.getsockname()[1]), status=125,
                      says="cannot listen for gdb: .*in use")


if __name__ == "__main__":
    unittest.main()
