"""Every example of the README and the manual, against this build."""

import os
import re
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

import manual
from manual import ROOT

ENV = os.environ | {"PKG_CONFIG_PATH": os.environ["PARK_UNINSTALLED"]}


def attempt(*command: str | Path) -> str:
    """What a command says as it fails, or nothing if it succeeds."""
    done = subprocess.run(command, env=ENV, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=100)
    return f"{done.stdout}{command[0]}: exit status {done.returncode}\n" if done.returncode else ""


def flags_for(source: str) -> list[str]:
    package = "libpark-loop" if "<park/loop.h>" in source else "libpark"
    return shlex.split(subprocess.check_output(["pkg-config", "--cflags", "--libs", package],
                                               env=ENV, text=True))


def complaint_about_program(file: Path, run: bool) -> str:
    with tempfile.TemporaryDirectory() as directory:
        program = Path(directory, "example")
        compiler = "cc" if file.suffix == ".c" else "c++"
        flags = flags_for(file.read_text())
        return (attempt(compiler, *manual.WARNINGS, file, "-o", program, *flags)
                or (attempt("env", "--chdir", directory, program) if run else ""))


def complaint_about(block: manual.Block) -> str:
    if source := block.note("from "):
        stray = manual.first_stray_line(block.code, (ROOT / source).read_text())
        return f"{source} does not have this line here: {stray}" if stray else ""
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory, "example.cpp" if block.is_cxx else "example.c")
        complaints = ""
        for reading in block.readings():
            file.write_text(reading)
            if block.is_program:
                return complaint_about_program(file, run="build only" not in block.notes)
            complaint = attempt("c++" if block.is_cxx else "cc", "-fsyntax-only", *manual.WARNINGS,
                                f"-I{ROOT}/include", file)
            if not complaint:
                return ""
            complaints += complaint
        return complaints


class Manual(unittest.TestCase):
    def assert_silent(self, complaint: str) -> None:
        if complaint:
            self.fail(complaint)

    def test_every_block_compiles_and_every_program_runs(self) -> None:
        # tests/install/test_debian.py has the compiler for the guest.
        blocks = [block for block in manual.blocks() if not block.is_for_guest]
        self.assertIn("README.md", [block.page for block in blocks])
        for block in blocks:
            with self.subTest(str(block)):
                self.assert_silent(complaint_about(block))

    def test_every_example_file_builds_and_is_run(self) -> None:
        scripts = "".join(path.read_text() for pattern in ("*.py", "meson.build")
                          for path in (ROOT / "tests").rglob(pattern))
        examples = sorted(ROOT.glob("docs/examples/**/*.c*"))
        self.assertTrue(examples)
        for example in examples:
            run_elsewhere = example.name in scripts
            endless = "Runs until" in example.read_text().partition("*/")[0]
            with self.subTest(example.name):
                self.assert_silent(complaint_about_program(example, not (run_elsewhere or endless)))

    def test_no_build_directory_is_set_up_in_two_ways(self) -> None:
        """Meson 1.0 would ignore the second command's options, and succeed."""
        first: dict[str, list[str]] = {}
        for page in manual.pages():
            for directory, rest in re.findall(r"meson setup ([\w-]+)([^&#`\n]*)", page.read_text()):
                options = sorted(rest.split())
                with self.subTest(page=page.name, directory=directory):
                    self.assertEqual(options, first.setdefault(directory, options))
        self.assertIn("build", first)

    def test_a_wrong_example_is_noticed(self) -> None:
        for page, complaint in (
            ("```c\npark_mutex_lock(&undeclared);\n```", "page.md:2"),
            ("<!-- given: park_sem s; -->\n```c\npark_mutex_lock(&s);\n```", "incompatible"),
            ("```c\nint main(void) { return 3; }\n```", "exit status 3"),
            ("<!-- from lib/lot/queue.c -->\n```c\nreturn total;\n...\nreturn 0;\n```", "return 0"),
        ):
            [block] = manual.blocks_of("page.md", page)
            self.assertIn(complaint, complaint_about(block))


if __name__ == "__main__":
    unittest.main()
