"""tools/dev and .ci/run, copied into a toy project whose tests pass or fail on demand."""

import os
import re
import select
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from configurations import HOST_SUITES

ROOT = Path(__file__).resolve().parents[2]
ENV = os.environ | {"PARK_BUILD_ROOT": ""}


def toy_test(suite: str, script: str) -> str:
    return f"test('toy {suite}', find_program('sh'), args: ['-c', '{script}'], suite: '{suite}')\n"


class Toy(unittest.TestCase):
    def setUp(self) -> None:
        temporary = tempfile.TemporaryDirectory(prefix="with space ")
        self.addCleanup(temporary.cleanup)
        self.root = Path(temporary.name)
        for folder in ("tools", ".ci"):
            shutil.copytree(ROOT / folder, self.root / folder)
        shutil.copy(ROOT / "meson_options.txt", self.root)
        self.write_script("tools/devkit/require.sh", '[ "${1-}" != --manages-packages ]')

    def write_script(self, name: str, body: str) -> None:
        (self.root / name).write_text(f"#!/bin/sh\n{body}\n")

    def start(self, script: str, *arguments: str) -> tuple[int, str]:
        done = subprocess.run([self.root / script, *arguments], cwd="/", env=ENV, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=100)
        return done.returncode, done.stdout


class Dev(Toy):
    def unit_suite(self, meson_build: str) -> tuple[int, str]:
        (self.root / "meson.build").write_text(f"project('toy')\n{meson_build}")
        return self.start("tools/dev", "test", "posix", "--suite", "unit")

    def assert_fails(self, result: tuple[int, str], message: str) -> None:
        self.assertIn(message, result[1])
        self.assertEqual((result[0], result[1].splitlines()[-1]), (1, "0 passed, 1 failed"))

    def test_a_usage_error_names_the_argument(self) -> None:
        for arguments, message in (("test gcc gxx", "unknown configuration 'gxx'"),
                                   ("test --suite units", "unknown suite 'units'"),
                                   ("test musl --suite unit", "musl has only the suites"),
                                   ("test --suite guest", "try kernel"),
                                   ("test --all posix", "leave out 'posix'"),
                                   ("test --soak 0", "--soak: '0' is not"),
                                   ("lint spelling", "unknown check 'spelling'"),
                                   ("packages", "unknown command 'packages'"),
                                   ("amalgamate here", "unrecognized arguments: here"),
                                   ("run fast", "unrecognized arguments: fast")):
            status, output = self.start("tools/dev", *arguments.split())
            self.assertIn(message, output)
            self.assertEqual(status, 2)

    def test_every_command_of_the_usage_has_help(self) -> None:
        commands = re.findall(r"^  ([a-z]+) ", self.start("tools/dev", "--help")[1], re.M)
        self.assertIn("package", commands)
        for command in commands:
            done = subprocess.run([ROOT / "tools/dev", command, "--help"], text=True, check=True,
                                  stdout=subprocess.PIPE, timeout=100)
            self.assertIn("usage: ", done.stdout)

    def test_the_version_is_the_projects(self) -> None:
        (self.root / "meson.build").write_text("project('toy',\n  version: '7.8.9',\n)\n")
        self.assertEqual(self.start("tools/dev", "--version"), (0, "tools/dev of libpark 7.8.9\n"))

    def test_passing_cases_are_counted_and_their_output_hidden(self) -> None:
        status, output = self.unit_suite(toy_test("unit", "echo ok 1 chatter; echo ok 2") +
                                         toy_test("stress", "false"))
        self.assertEqual((status, output.splitlines()[-1]), (0, "2 passed, 0 failed"))
        self.assertNotIn("chatter", output)

    def test_the_default_is_one_configuration_and_names_the_flag_for_all(self) -> None:
        tests = [toy_test(suite, "false" if suite == "model" else "true") for suite in HOST_SUITES]
        (self.root / "meson.build").write_text(f"project('toy')\n{''.join(tests)}")
        status, output = self.start("tools/dev", "test")
        total = f"{len(tests) - 1} passed, 0 failed"
        self.assertRegex(output, rf"testing gcc\n.*\n.*dev test --all.*\n{total}$")
        self.assertEqual(status, 0)
        self.assert_fails(self.start("tools/dev", "test", "--suite", "model"), "toy model")

    def test_all_runs_each_configuration_that_has_the_suite(self) -> None:
        (self.root / "meson.build").write_text(f"project('toy')\n{toy_test('loop', 'true')}")
        status, output = self.start("tools/dev", "test", "--all", "--suite", "loop")
        self.assertRegex(output, r"testing gcc, asan, tsan\n(.*\n){3}3 passed, 0 failed\n$")
        self.assertEqual(status, 0)

    def test_a_failure_shows_its_whole_log(self) -> None:
        lines = "\n".join(str(number) for number in range(1, 501))
        self.assert_fails(self.unit_suite(toy_test("unit", "seq 500 >&2; exit 3")), lines)

    def test_a_suite_with_no_test_fails(self) -> None:
        self.assert_fails(self.unit_suite(toy_test("stress", "true")), "no test in suite unit")

    def test_a_suite_that_no_configuration_runs_fails(self) -> None:
        result = self.unit_suite(toy_test("unit", "true") + toy_test("novel", "true"))
        self.assert_fails(result, "does not list these suites: ['novel']")

    def test_a_failed_setup_is_shown_and_the_next_run_recovers(self) -> None:
        self.assert_fails(self.unit_suite("error('out of order')"), "out of order")
        self.assertEqual(self.unit_suite(toy_test("unit", "true"))[0], 0)

    def test_a_directory_that_it_did_not_make_is_kept(self) -> None:
        precious = self.root / "build-dev/posix/precious"
        precious.mkdir(parents=True)
        self.assert_fails(self.unit_suite(toy_test("unit", "true")), "is in the way")
        self.assertTrue(precious.exists())

    def test_ending_it_ends_the_running_test(self) -> None:
        pipe = self.root / "pipe"
        os.mkfifo(pipe)
        # One process: meson does not end the children of a test that it is still starting.
        test = toy_test("unit", f'exec >"{pipe}"; echo started; exec sleep 90')
        (self.root / "meson.build").write_text(f"project('toy')\n{test}")
        command = [self.root / "tools/dev", "test", "posix", "--suite", "unit"]
        with subprocess.Popen(command, env=ENV, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as dev, pipe.open() as from_test:
            self.assertEqual(from_test.readline(), "started\n")
            dev.terminate()
            self.assertTrue(select.select([from_test], [], [], 20)[0], "the test still runs")
            self.assertIn(b"interrupted", dev.communicate()[0])


class Ci(Toy):
    def ci(self, test: str, lint: str = "echo 1 passed, 0 failed") -> tuple[int, str]:
        self.write_script("tools/dev", f'case $* in "test --all") {test} ;; lint) {lint} ;; esac')
        status, output = self.start(".ci/run")
        return status, output.splitlines()[-1]

    def test_the_last_line_adds_tests_and_lint(self) -> None:
        self.assertEqual(self.ci("echo 7 passed, 0 failed"), (0, "8 passed, 0 failed"))

    def test_lint_still_runs_after_failed_tests(self) -> None:
        self.assertEqual(self.ci("echo 7 passed, 2 failed, 3 skipped; exit 1"),
                         (1, "8 passed, 2 failed"))

    def test_a_command_that_dies_fails(self) -> None:
        self.assertEqual(self.ci("echo 7 passed, 0 failed", "exit 9"), (1, "7 passed, 1 failed"))
        self.assertEqual(self.ci("echo 7 passed, 0 failed; exit 9"), (1, "8 passed, 1 failed"))

    def test_a_command_that_runs_nothing_fails(self) -> None:
        self.assertEqual(self.ci("true"), (1, "1 passed, 1 failed"))


if __name__ == "__main__":
    unittest.main()
