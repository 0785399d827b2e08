"""park-run on real programs, and under its own benchmark."""

import re
import sys
import unittest
from pathlib import Path

from runner import BUILD, HERE, PARK_RUN, ROOT, Case, load, park_run

sys.path.append(str(ROOT / "bench/programs"))
from programs import PROGRAMS  # noqa: E402


class Programs(Case):
    def test_real_programs_raise_no_alarm_and_give_their_usual_results(self) -> None:
        report = self.folder / "profile.json"
        for program in PROGRAMS:
            with self.subTest(program.name):
                if program.missing():
                    self.skipTest(f"needs {' '.join(program.missing())}")
                results = []
                for prefix in ([], [str(PARK_RUN), "--deadlock", "--lock-order", f"--json={report}",
                                    "--"]):
                    first, *rest = program.command(self.folder, small=True, prefix=prefix)
                    result = park_run(*rest, tool=Path(first))
                    self.assertEqual(result.returncode, 0, result.stderr)
                    results.append(program.result(result.stdout.encode(errors="surrogateescape")))
                self.assertEqual(results[1], results[0])
                self.assertNotRegex(result.stderr, "deadlock in|conflicting orders")
                self.assertEqual(load(report)["dropped"]["waits"], 0)
                report.unlink()

    def test_the_benchmark_prints_its_table(self) -> None:
        result = park_run(HERE / "overhead.py", BUILD, "--locks=libpark", "--mode=--deadlock",
                          "--rounds=1", "--milliseconds=1", tool=Path(sys.executable))
        self.assertEqual(len(re.findall(r"\| [+-]\d+% \|\n", result.stdout)), 7, result.stderr)
        result = park_run(HERE / "overhead.py", BUILD, "--program=python", "--mode=--profile",
                          "--rounds=1", tool=Path(sys.executable))
        self.assertRegex(result.stdout, r"\| python \| [\d.]+ \| [+-]\d+% \|\n")


if __name__ == "__main__":
    unittest.main()
