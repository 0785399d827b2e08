"""However a boot ends, capos-boot says how, and its exit status tells."""

import os
import re
import shutil
import struct
import unittest

from booting import (CPU_COUNTS, ENDINGS, PROGRAMS, ROOT, WATCHDOG_SECONDS, GuestTest, command, run,
                     started, under_gdb)


class Program(GuestTest):
    def test_the_exit_status_is_the_programs(self) -> None:
        for given, status in (1, 1), (255, 255), (256 + 124, 124):
            self.boot(ENDINGS, "exit", str(given), status=status)

    def test_arguments_arrive_whole_and_the_streams_stay_apart(self) -> None:
        output = self.boot(ENDINGS, "echo", "", "a b,c", "--cpus", "--", "--help",
                           says=r"\Aexit 0\npanic forged\n\Z")
        self.assertEqual(output, "[][a b,c][--cpus][--][--help]")

    def test_joined_streams_keep_their_order_and_the_verdict_starts_a_line(self) -> None:
        done = run(["sh", "-c", '"$@" 2>&1', "sh", *command(ENDINGS, "alternate")])
        lines = "".join(f"line {number}\n" for number in range(200))
        self.assertEqual(done.stdout.partition("capos-boot: ")[:2],
                         (f"{lines}unfinished\n", "capos-boot: "))

    def test_every_byte_passes_unchanged(self) -> None:
        self.assertTrue(self.boot(ENDINGS, "bytes") == bytes(range(256)).decode("latin-1") * 300)

    def test_an_abort_gives_its_cause(self) -> None:
        for how, cause in (("assert", r"endings.c:\d+: fail_assertion: Assertion `!arguments'"),
                           ("misuse", "libpark: park_mutex_unlock: "),
                           ("free-twice", "free: the memory is already free")):
            self.boot(ENDINGS, how, status=134,
                      says=rf"(?s){cause}.*thread 1 failed:.* in abort at "
                      r".* in main at \S+endings.c")

    def test_a_fault_gives_the_address_and_the_line(self) -> None:
        for cpus in CPU_COUNTS:
            self.boot("--cpus", cpus, ENDINGS, "fault", status=139,
                      says=r"by a fault: .*0x1234\b.*\nthread 1 failed:\n.* in write_to_nowhere at "
                      r".*endings.c:\d+\n.* in main at ")

    def test_no_frame_steps_over_a_stack_guard(self) -> None:
        self.boot(ROOT / "tests/guest/programs/endings.c", "overflow", status=139,
                  says=r"(?s)guard page.*thread 10 failed:\n[^\n]* in use_stack"
                  r".*\nA stack may have overflowed")

    def test_a_timeout_says_so(self) -> None:
        self.boot("--timeout", "0.5", ENDINGS, "hang", status=124, says="capos-boot: timeout")

    def test_a_timeout_says_where_each_thread_is(self) -> None:
        # On a busy host the time can run out before the program has got there.
        for cpus, how, where in (("1", "hang", "waits in sleep:"),
                                 ("4", "spin", "can run:\n.* in spin at ")):
            for seconds in 1, 4, 16, 64:
                done = run(command("--timeout", str(seconds), "--cpus", cpus, ENDINGS, how))
                if done.stdout and re.search(where, done.stderr):
                    break
            self.assertEqual(done.returncode, 124)
            self.assertRegex(done.stderr, f"timeout: .*\nthread 1 {where}")

    def test_a_deadlock_ends_at_once_and_names_what_each_waits_for(self) -> None:
        frames = r"(\n  #.*)+\n"
        for cpus in CPU_COUNTS:
            self.boot("--cpus", cpus, ENDINGS, "deadlock", status=124,
                      says=f"deadlock: .*\nthread 1 waits in pthread_join for thread 2:{frames}"
                      f"thread 2 waits in park_mutex_lock for `first`:{frames}"
                      f"each of the threads 3, 4 waits in park_event_wait for `never`:{frames}\\Z")

    @unittest.skipUnless(shutil.which("gdb"), "there is no gdb")
    def test_a_timeouts_nmi_does_not_cut_the_last_report_short(self) -> None:
        for how, status, words in (["deadlock"], 124, "threads 3, 4"), (["exit", "7"], 7, ""):
            with self.subTest(how), started("--cpus", "1", "--gdb", ENDINGS, *how) as tool:
                steps = ("hbreak main", "continue", "hbreak serial_write_last", "continue",
                         "monitor nmi", "delete", "continue")
                self.assertRegex(under_gdb(tool, steps), r"Breakpoint 2[.,]")
                self.assertEqual(tool.wait(WATCHDOG_SECONDS), status)
                self.assertIn(words, tool.stderr.read())

    def test_a_backtrace_passes_through_musl(self) -> None:
        self.boot(ENDINGS, "callback", status=139,
                  says=r"(?s) in compare_badly at .* in fault_in_a_callback at .* in main at ")

    def test_an_unsupported_instruction_gets_a_hint(self) -> None:
        self.boot(ENDINGS, "avx", status=139, says=r"(?s)in use_avx.*no .*AVX.*-march=native")

    def test_half_a_status_line_counts_for_nothing(self) -> None:
        script = b'#!/bin/sh\nfor last; do :; done\nprintf "$STATUS" > "${last#file:}"\n'
        qemu = self.write("qemu", script)
        qemu.chmod(0o755)
        cut_by_nmi = {"STATUS": "capos 1\nschedule 5\nschedule 6stopped\nexit 0\n"}
        self.boot("--qemu", qemu, "--explore", "2", "edu", env=os.environ | cut_by_nmi,
                  says=r"\Acapos-boot: no failure in 1 ")
        for status, stage in ("capos ", "the kernel started"), ("capos 1\nexit 1", "edu ended"):
            self.boot("--qemu", qemu, "edu", env=os.environ | {"STATUS": status}, status=125,
                      says=f"QEMU exited with status 0 before {stage}")


class BrokenFile(GuestTest):
    def test_the_kernel_gives_a_reason_of_its_own_for_each(self) -> None:
        elf = ENDINGS.read_bytes()

        def changed(offset: int, layout: str, value: int) -> bytes:
            new = struct.pack(layout, value)
            return elf[:offset] + new + elf[offset + len(new):]

        first_segment = struct.unpack_from("<Q", elf, 32)[0]
        for name, content, reason in (
                ("empty", b"", "ELF|short"),
                ("script", b"#!/bin/sh\n" * 20, "ELF"),
                ("truncated", elf[:5000], "file"),
                ("arm", changed(18, "<H", 183), "x86-64"),
                ("entry", changed(24, "<Q", 0x20000), "entry"),
                ("writable-code", changed(first_segment + 4, "<I", 7), "writable"),
                ("kernel-address", changed(first_segment + 16, "<q", -1 << 31), "outside"),
                ("dynamic", changed(first_segment, "<I", 3), "dynamic")):
            with self.subTest(name):
                self.boot(self.write(name, content), status=126,
                          says=f"the kernel refused .*{name}: .*({reason})")

    def test_a_program_for_linux_is_called_so(self) -> None:
        self.boot(PROGRAMS / "library.native", status=126, says="is built for Linux")


class Panic(GuestTest):
    def test_each_drill_ends_in_a_backtrace_with_names_and_lines(self) -> None:
        frame = r"\n +#\d+ +0x[0-9a-f]+ in \w+ at \S+\.[chS]:\d+"
        for cpus, drill in (("4", "panic"), ("1", "write-code"), ("1", "execute-data"),
                            ("1", "read-user"), ("1", "execute-user"), ("4", "overflow-stack")):
            with self.subTest(drill):
                output = self.boot("--cpus", cpus, "--drill", drill, ENDINGS, "echo", "ran",
                                   status=123, says=f"(?s): kernel panic: .*({frame}){{2}}")
                self.assertEqual(output, "")


if __name__ == "__main__":
    unittest.main()
