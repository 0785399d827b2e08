"""This build against the ABI that tools/abi records."""

import os
import re
import shutil
import tempfile
import unittest
from pathlib import Path

import abi


class Abi(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        directory = tempfile.TemporaryDirectory(prefix="libpark-abi-")
        cls.addClassCleanup(directory.cleanup)
        cls.now, cls.other = Path(directory.name, "now"), Path(directory.name, "other")
        cls.now.mkdir()
        abi.write(Path(os.environ["PARK_BUILD"]), cls.now)

    def alter(self, name: str, pattern: str, replacement: str) -> None:
        """Makes `other` differ from this build in that one way."""
        shutil.copytree(self.now, self.other, dirs_exist_ok=True)
        text, count = re.subn(pattern, replacement, (self.now / name).read_text())
        self.assertTrue(count, f"{name} has no {pattern}")
        (self.other / name).write_text(text)

    def test_nothing_breaks_the_record(self) -> None:
        if breaks := "\n".join(abi.differences(abi.RECORD, self.now)):
            self.fail(f"{breaks}\n\nIf that is meant, run `tools/dev abi --update`.")

    def test_a_change_is_a_break(self) -> None:
        for name, pattern, replacement, report in (
            ("libpark.abi", "(name='park_sem' size-in-bits)='32'", r"\1='64'", "from 32 to 64"),
            ("inlined.txt", "PARK_ONCE_DONE = 4", "PARK_ONCE_DONE = 1", "was 4, and is 1"),
        ):
            self.alter(name, pattern, replacement)
            self.assertIn(report, "".join(abi.differences(self.now, self.other)))

    def test_a_removal_is_a_break_and_an_addition_is_not(self) -> None:
        for name, gone, pattern in (
            ("libpark-loop.abi", "park_loop_stop",
             r"<elf-symbol name='park_loop_stop'.*|"
             r"(?s:<function-decl name='park_loop_stop'.*?</function-decl>)"),
            ("libpark-pthread.txt", "pthread_once", r"(?m)^pthread_once@.*\n"),
            ("inlined.txt", "PARK_DETACH", r"PARK_DETACH.*\n"),
        ):
            self.alter(name, pattern, "")
            self.assertIn(gone, "".join(abi.differences(self.now, self.other)))
            self.assertEqual([*abi.differences(self.other, self.now)], [])


if __name__ == "__main__":
    unittest.main()
