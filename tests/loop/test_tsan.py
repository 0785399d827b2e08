"""Runs tsan_application.c. Usage: test_tsan.py PROGRAM"""

import os
import platform
import subprocess
import sys
import unittest

PROGRAM = sys.argv.pop(1)


def run(*arguments: str) -> subprocess.CompletedProcess[str]:
    # Older sanitizers cannot start under the address randomisation of newer kernels.
    fixed = ["setarch", platform.machine(), "-R"]
    if subprocess.run([*fixed, "true"], capture_output=True).returncode != 0:
        fixed = []
    return subprocess.run([*fixed, PROGRAM, *arguments], capture_output=True, text=True, env={
        **os.environ, "TSAN_OPTIONS": "atexit_sleep_ms=0:halt_on_error=1:symbolize=0"})


class Application(unittest.TestCase):
    def test_wakes_and_waits_order_data(self) -> None:
        result = run()
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_a_write_after_the_release_is_reported(self) -> None:
        self.assertIn("ThreadSanitizer: data race", run("race").stderr)


if __name__ == "__main__":
    unittest.main()
