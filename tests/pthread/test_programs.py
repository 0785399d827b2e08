"""test_programs.py PRELOAD FOLDER: real programs give the same results, and their timing works."""

import json
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PRELOAD, BENCH = (Path(path).resolve() for path in sys.argv[1:3])
sys.path.insert(0, str(BENCH))

import compare  # noqa: E402
import programs  # noqa: E402
import report  # noqa: E402


class InFolder(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)

    def need(self, packages):
        if packages:
            self.skipTest(f"install {' '.join(packages)}")


class Results(InFolder):
    def test_a_program_whose_result_differs_is_a_failure(self):
        tattler = programs.Program("tattler", "", {}, lambda *_: ["sh", "-c", "echo x$LD_PRELOAD"],
                                   (0, 0), programs.plain)
        with self.assertRaisesRegex(compare.Failure, f"'x' on glibc and 'x{PRELOAD}' on libpark"):
            compare.checked_commands(tattler, PRELOAD, self.folder, small=True)


def result_test(program):
    def test(self):
        self.need(program.missing())
        compare.checked_commands(program, PRELOAD, self.folder, small=True)
    return test


for each in programs.PROGRAMS:
    setattr(Results, f"test_{each.name}_gives_the_same_result", result_test(each))


class Timing(InFolder):
    def compare(self, *arguments):
        return subprocess.run([sys.executable, "-B", BENCH / "compare.py", *arguments],
                              capture_output=True, text=True, timeout=300)

    def time_sysbench(self, *arguments):
        self.need([name for name in ("hyperfine", "sysbench") if not shutil.which(name)])
        return self.compare("--only", "sysbench-mutex-hot", "--small", "--rounds=2", *arguments)

    def test_saved_results_give_the_same_table_and_another_version_is_refused(self):
        path = self.folder / "results.json"
        measured = self.time_sysbench("--library", PRELOAD, "--json", path)
        self.assertEqual(measured.returncode, 0, measured.stderr)
        self.assertIn("| `sysbench-mutex-hot` |", measured.stdout)
        self.assertEqual(self.compare("--from", path).stdout, measured.stdout)

        saved = json.loads(path.read_text())
        self.assertEqual(len(saved["rows"][0]["libpark_seconds"]), 2)
        path.write_text(json.dumps({**saved, "version": 2}))
        refused = self.compare("--from", path)
        self.assertEqual(refused.returncode, 2)
        self.assertIn("version 2", refused.stderr)

    def test_a_library_that_cannot_be_loaded_is_not_timed(self):
        failed = self.time_sysbench("--library", __file__)
        self.assertEqual(failed.returncode, 1)
        self.assertIn("cannot be preloaded", failed.stderr)

    def test_the_table_has_the_median_ratio_and_its_interval(self):
        glibc = [float(seconds) for seconds in range(1, 22)]
        row = report.Row("name", "text", True, glibc, [10.0] * 21, glibc, [5.0] * 21)
        self.assertEqual(report.cells(row)[2:],
                         ["11000", "10000", "1.10x", "0.60 to 1.60", "2.20x", "1.30x", "missed"])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
