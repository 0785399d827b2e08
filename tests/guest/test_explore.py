"""--explore finds faults, and --seed replays them exactly."""

import fcntl
import os
import pty
import re
import shlex
import shutil
import subprocess
import time
import unittest

from booting import PROGRAMS, ROOT, GuestTest, command, run, started, under_gdb

SOURCE = ROOT / "tests/guest/programs/interleaving.c"
ELF = PROGRAMS / "interleaving.elf"
TWIN_SCHEDULES = os.environ.get("GUEST_SCHEDULES", "100")

ASSERTION = 134, "Assertion .* failed"
FAULTS = {
    "aba": ASSERTION,
    "check_then_act": ASSERTION,
    "data_race": ASSERTION,
    "early_publication": ASSERTION,
    "lock_order": (124, "deadlock(?=.*in pthread_mutex_lock for `savings`)(?=.*for `current`)"),
    "lost_wake": (124, "deadlock.*in pthread_cond_wait for `changed`"),
    "order_violation": (139, "page fault reading 0x0 .* in use at "),
    "stolen_wake": ASSERTION,
    "use_after_free": (134, "use after free.* in release at "),
    "wrong_lock_mode": ASSERTION,
}


class Faults(GuestTest):
    def test_each_is_found_and_its_twin_passes(self) -> None:
        sources = sorted((ROOT / "tests/guest/faulty").glob("*.c"))
        self.assertEqual([source.stem for source in sources], list(FAULTS))
        for source in sources:
            status, words = FAULTS[source.stem]
            with self.subTest(source.stem):
                self.boot("--explore", "200", source, status=status,
                          says=rf"(?s){words}.*{source.name}:\d+.*of 200 failed")
                self.boot("--explore", TWIN_SCHEDULES, source, "repaired",
                          says=f"no failure in {TWIN_SCHEDULES} schedules")

    def test_the_manuals_walk(self) -> None:
        page = (ROOT / "docs/exploring.md").read_text()
        flaky, fix = re.findall(r"^```c\n(.*?)^```", page, re.M | re.S)
        self.boot("--explore", "200", self.write("flaky.c", flaky.encode()), status=134,
                  says="of 200 failed")
        fixed = re.sub(r"^static void \*buy.*?^}\n", fix, flaky, flags=re.M | re.S)
        self.boot("--explore", "100", self.write("fixed.c", fixed.encode()), says="no failure")

    def test_park_stress_survives(self) -> None:
        self.boot("--explore", os.environ.get("GUEST_SCHEDULES", "6"), "park-stress", "mutex",
                  "cond-signal", "rwmutex", "--threads", "3", "--rounds", "1", says="no failure")


class Replay(GuestTest):
    def test_the_printed_command_shows_the_same_failure(self) -> None:
        for program in SOURCE, ELF:
            with self.subTest(program.name):
                found = run(command("--explore=500", "--", program))
                self.assertEqual(found.returncode, 3, found.stderr)
                self.assertRegex(found.stdout, r"\A(. at \d+\n){3}[abc]{24} at 0x\w+\n\Z")
                again = run(shlex.split(found.stderr.splitlines()[-1]))
                self.assertEqual((again.returncode, again.stdout), (3, found.stdout))
                self.assertTrue(found.stderr.startswith(again.stderr))

    def test_seeds_differ(self) -> None:
        outputs = {run(command("--seed", seed, ELF)).stdout for seed in "123"}
        self.assertEqual(len(outputs), 3)

    def test_a_slow_reader_changes_nothing(self) -> None:
        arguments = ("--seed", "5", PROGRAMS / "formats.elf", "1", "60")
        with started(*arguments) as tool:
            fcntl.fcntl(tool.stdout, fcntl.F_SETPIPE_SZ, 4096)
            time.sleep(0.7)
            self.assertTrue(tool.stdout.read() == self.boot(*arguments))

    @unittest.skipUnless(shutil.which("gdb"), "there is no gdb")
    def test_gdb_changes_nothing(self) -> None:
        for program, moves in (SOURCE, ("next", "next", "stepi")), (ELF, ("stepi",)):
            plain = run(command("--seed", "7", program))
            with self.subTest(program.name), started("--seed", "7", "--gdb", program) as tool:
                steps = ("hbreak take_turns", "continue", *moves, "continue", "shell sleep 0.1",
                         "delete", "continue")
                self.assertIn("take_turns (", under_gdb(tool, steps))
                self.assertEqual((tool.stdout.read(), tool.wait()),
                                 (plain.stdout, plain.returncode))


class Ends(GuestTest):
    def test_a_schedule_that_never_ends_is_a_hang(self) -> None:
        for program in SOURCE, ELF:
            self.boot("--explore", "5", "--steps", "10000", program, "spin", status=124,
                      says=r"(?s)hang: .* can run:\n[^\n]* in spin at .*schedule 1 of 5 failed")

    def test_a_child_that_outlives_a_schedule_is_ended(self) -> None:
        self.boot("--explore", "5", SOURCE, "child", "spin", says="no failure in 5 ")

    def test_a_childs_fault_is_shown_only_with_the_rest_of_the_output(self) -> None:
        self.boot("--seed", "1", ELF, "child", "trap", says="process 2 killed: invalid instruction")
        self.boot("--explore", "3", ELF, "child", "trap", says=r"\Acapos-boot: no failure in 3 ")

    def test_a_program_that_loads_its_flags_has_no_fault(self) -> None:
        self.boot("--seed", "1", ELF, "flags")

    def test_progress_shows_only_on_a_terminal(self) -> None:
        arguments = ("--explore", "3", PROGRAMS / "endings.elf", "exit", "0")
        self.boot(*arguments, says=r"\Acapos-boot: no failure in 3 schedules \(\d+ a second\)\n\Z")
        ours, theirs = pty.openpty()
        with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb") as errors:
            subprocess.run(command(*arguments), stderr=errors, check=True)
            self.assertIn(b"\rschedule 1 of 3", terminal.read(4096))


if __name__ == "__main__":
    unittest.main()
