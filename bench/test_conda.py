"""How `tools/dev bench --conda` finds its prefix, with a scripted micromamba."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

DEVKIT = Path(__file__).resolve().parents[1] / "tools/devkit"
CONFIGURE = """import conda, pathlib, sys
print(*conda.configuration(pathlib.Path(sys.argv[1])).options)"""
MICROMAMBA = """#!/bin/sh
echo "$*" >> "${0%/*}/calls"
prefix=$4
shift 7
/bin/mkdir -p "$prefix/conda-meta"
for package; do : > "$prefix/conda-meta/$package-1.0-0.json"; done
"""


class CondaTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.prefix = self.folder / "prefix"

    def install_micromamba(self, script: str) -> None:
        (self.folder / "micromamba").write_text(script)
        (self.folder / "micromamba").chmod(0o755)

    def python(self, status: int, *arguments: str | Path) -> str:
        done = subprocess.run([sys.executable, "-B", *arguments], cwd=DEVKIT, text=True,
                              env={"PATH": str(self.folder)}, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=120)
        self.assertEqual(done.returncode, status, done.stdout)
        return done.stdout

    def refusal(self) -> str:
        return self.python(1, "main.py", "bench", "--conda-prefix", self.prefix)

    def test_a_prefix_is_created_once_from_conda_forge_alone(self) -> None:
        self.install_micromamba(MICROMAMBA)
        for _ in range(2):
            self.assertIn(f"-Dpkg_config_path={self.prefix}/lib/pkgconfig",
                          self.python(0, "-c", CONFIGURE, self.prefix))
        (call,) = (self.folder / "calls").read_text().splitlines()
        self.assertIn("--override-channels --channel conda-forge folly", call)

    def test_a_missing_micromamba_is_named(self) -> None:
        self.assertIn("--conda needs micromamba", self.refusal())

    def test_a_failed_installation_is_shown_and_leaves_nothing(self) -> None:
        self.install_micromamba(MICROMAMBA + "echo no network; exit 1")
        self.assertIn("no network", self.refusal())
        self.assertFalse(self.prefix.exists())

    def test_a_folder_without_the_packages_is_left_alone(self) -> None:
        self.install_micromamba(MICROMAMBA)
        self.prefix.mkdir()
        self.assertIn("lacks the conda-forge packages folly, libabseil", self.refusal())
        self.assertEqual(list(self.prefix.iterdir()), [])


if __name__ == "__main__":
    unittest.main()
