"""Helgrind and DRD on a program that is built against an installed -Dvalgrind=true."""

import os
import re
import unittest
from pathlib import Path

from installation import ROOT, Installation, needs, scratch

SOURCE = Path(__file__).with_name("checked.c")
TOOLS = ("helgrind", "drd")


@needs("valgrind", "pkg-config")
class Valgrind(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        directory = scratch(cls.addClassCleanup)
        prefix = directory / "prefix"
        cls.place = Installation(directory, prefix, prefix / "lib")
        cls.place.run("meson", "setup", "build", ROOT, f"--prefix={prefix}", "--libdir=lib",
                      "-Dvalgrind=true", "-Dtests=disabled", "-Dloop=disabled", "-Dwerror=true",
                      "-Doptimization=1")
        cls.place.run("meson", "install", "-C", "build")
        cls.program = cls.place.compile("checked.c", SOURCE.read_text(), "-g", "-O1", "-pthread")

    def check(self, tool: str, *arguments: str, **env: str) -> tuple[int, str]:
        """The number of errors, and the log."""
        done = self.place.attempt("valgrind", f"--tool={tool}", "--fair-sched=try", self.program,
                                  *arguments, **env)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertGreater(int(done.stdout.split()[0]), 20, "too few threads slept")
        return int(re.search(r"ERROR SUMMARY: (\d+)", done.stderr)[1]), done.stderr

    def test_a_correct_program_draws_no_report(self) -> None:
        for tool in TOOLS:
            with self.subTest(tool):
                errors, log = self.check(tool)
                self.assertEqual(errors, 0, log[:6000])

    def test_it_does_with_the_ordinary_library(self) -> None:
        errors, _ = self.check("helgrind", LD_LIBRARY_PATH=f"{os.environ['PARK_BUILD']}/lib")
        self.assertGreater(errors, 0)

    def test_real_races_are_still_reported(self) -> None:
        for tool in TOOLS:
            for mistake in ("two-locks", "write-under-read-lock"):
                with self.subTest(tool=tool, mistake=mistake):
                    self.assertIn("make_mistake", self.check(tool, mistake)[1])


if __name__ == "__main__":
    unittest.main()
