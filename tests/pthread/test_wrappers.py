"""test_wrappers.py PRELOAD PROGRAM TRIPWIRE SOURCE: beside other libraries that wrap glibc."""

import glob
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PRELOAD, PROGRAM, TRIPWIRE, SOURCE = (str(Path(path).resolve()) for path in sys.argv[1:])

WAIT_MS = 60
# Each clock, and how many times as fast it runs. A wait on the fastest would last a day if the
# wrapper were passed over.
CLOCKS = {"+1d": 1, "-1d": 1, "2001-01-01 00:00:00": 1, "+0 x1440000": 1440000}


def run(command: list[str], *preloads: str, **environment: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True, timeout=40,
                          env={**os.environ, **environment, "LD_PRELOAD": " ".join(preloads)})


class Wrappers(unittest.TestCase):
    def succeed(self, command: list[str], *preloads: str, **environment: str) -> str:
        done = run(command, *preloads, **environment)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def faketime_orders(self) -> list[list[str]]:
        """The first is the control."""
        found = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        if not found:
            self.skipTest("install faketime")
        return [[found[0]], [found[0], PRELOAD], [PRELOAD, found[0]]]

    def test_untimed_calls_use_nothing_that_is_commonly_wrapped(self) -> None:
        self.succeed([PROGRAM, "count"], TRIPWIRE, PRELOAD)
        self.succeed([PROGRAM, "count"], PRELOAD, TRIPWIRE)
        self.assertIn("a wrapper of syscall", run([PROGRAM, "wait", "1"], TRIPWIRE).stderr)

    def test_untimed_calls_finish_whatever_faketime_does_to_the_clock(self) -> None:
        for order in self.faketime_orders():
            for clock in CLOCKS:
                with self.subTest(order=order, clock=clock):
                    self.succeed([PROGRAM, "count"], *order, FAKETIME=clock)

    def test_a_timed_wait_under_faketime_ends_and_not_early(self) -> None:
        for order in self.faketime_orders():
            for clock, rate in CLOCKS.items():
                with self.subTest(order=order, clock=clock):
                    took = self.succeed([PROGRAM, "wait", str(WAIT_MS * rate)], *order,
                                        FAKETIME=clock)
                    self.assertGreaterEqual(int(took), WAIT_MS - 1)

    def test_thread_sanitizer_still_sees_every_lock(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            # Its runtime refuses some randomised layouts of memory.
            command = ["setarch", "-R", f"{folder}/program", "count"]
            built = run(["gcc", "-fsanitize=thread", "-D_GNU_SOURCE", SOURCE, "-o", command[2]])
            if built.returncode != 0 or run(command).returncode != 0:
                self.skipTest("ThreadSanitizer does not work here")
            self.succeed(command, PRELOAD)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
