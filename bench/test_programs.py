"""Runs the larger real programs on small inputs, and programs/compare.py around them.

usage: test_programs.py PRELOAD
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent


class CompareTest(unittest.TestCase):
    preload: str

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def compare(self, *arguments: str | Path, path: str = os.environ["PATH"]) -> tuple[str, str]:
        done = subprocess.run([sys.executable, "-B", HERE / "programs/compare.py", *arguments],
                              capture_output=True, text=True, env=os.environ | {"PATH": path})
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout, done.stderr

    def measure(self, *arguments: str | Path, path: str = os.environ["PATH"]) -> tuple[str, str]:
        if not shutil.which("hyperfine"):
            self.skipTest("install hyperfine")
        return self.compare("--library", self.preload, "--small", "--rounds=1", *arguments,
                            path=path)

    def test_each_application_gives_the_same_result_on_both_or_is_skipped_by_name(self) -> None:
        names = ("sqlite-shared", "sqlite-own", "guile", "rocksdb", "node", "git-grep", "ffmpeg",
                 "mariadb", "python")
        table, remarks = self.measure("--host=idle", "--only", *names)
        print(remarks, end="", file=sys.stderr)
        for name in names:
            self.assertNotEqual(f"| `{name}` |" in table, f"Skipped {name}:" in remarks, name)

    def test_a_busy_host_has_spinners_and_targets_of_its_own(self) -> None:
        for name in ("hyperfine", "env", "grep"):
            (self.folder / name).symlink_to(shutil.which(name) or name)
        # It logs how many spinners compare.py has, which is its parent under hyperfine.
        (self.folder / "guile").write_text(
            '#!/bin/sh\nread -r _ _ _ script _ < /proc/$PPID/stat\n'
            'read -r children < /proc/$script/task/$script/children\n'
            'for child in $children; do grep -ac getppid /proc/$child/cmdline; done |\n'
            'grep -c 1 >> "${0%/*}/log"\necho 1\n')
        (self.folder / "guile").chmod(0o755)
        saved = self.folder / "results.json"
        table, remarks = self.measure("--only", "guile", "ffmpeg", "--json", saved,
                                      path=str(self.folder))
        self.assertEqual(remarks, "Skipped ffmpeg: it needs the Debian packages ffmpeg.\n")
        self.assertRegex(table, r"`guile` .* \| 2\.00x \| m.*\n.*`guile/busy` .* \| 1\.30x \| m")
        cpus = str(len(os.sched_getaffinity(0)))
        self.assertEqual((self.folder / "log").read_text().split()[-4:], ["0", "0", cpus, cpus])
        self.assertTrue(json.loads(saved.read_text())["cpu"])
        self.assertEqual(self.compare("--from", saved)[0], table)

    def test_results_of_the_first_release_render_as_they_did(self) -> None:
        self.assertEqual(self.compare("--from", HERE / "data/programs-v1.json")[0],
                         (HERE / "data/programs-v1.txt").read_text())


if __name__ == "__main__":
    CompareTest.preload = sys.argv.pop(1)
    unittest.main()
