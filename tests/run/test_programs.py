"""park-run on real programs, on the manual's example, and under its own benchmark."""

import re
import sys
import unittest
from pathlib import Path

from runner import BUILD, HERE, PARK_RUN, ROOT, SUBJECTS, Case, load, park_run, place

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
                for prefix in ([], [str(PARK_RUN), "--deadlock", f"--json={report}", "--"]):
                    first, *rest = program.command(self.folder, small=True, prefix=prefix)
                    result = park_run(*rest, tool=Path(first))
                    self.assertEqual(result.returncode, 0, result.stderr)
                    results.append(program.result(result.stdout.encode(errors="surrogateescape")))
                self.assertEqual(results[1], results[0])
                self.assertNotIn("deadlock", result.stderr)
                self.assertEqual(load(report)["dropped"]["waits"], 0)
                report.unlink()

    def test_the_example_shows_the_lock_and_line_that_the_manual_does(self) -> None:
        manual = (ROOT / "docs/diagnosis.md").read_text()
        # It need not be the first: one stall of its holder can make the other lock hotter.
        (lock,) = [lock for lock in self.profile(SUBJECTS / "letters")["locks"]
                   if lock["name"] == "totals_lock"]
        for frame in lock["sites"][0]["stack"][:2]:
            self.assertIn(f"{frame['function']} at {place(frame)}", manual)
        self.assertIn(self.result.stdout, manual)
        self.assertEqual(park_run(SUBJECTS / "letters", "batched").stdout, self.result.stdout)

    def test_the_benchmark_prints_its_table(self) -> None:
        result = park_run(HERE / "overhead.py", BUILD, "--locks=libpark", "--mode=--deadlock",
                          "--rounds=1", "--milliseconds=1", tool=Path(sys.executable))
        self.assertEqual(len(re.findall(r"\| [+-]\d+% \|\n", result.stdout)), 7, result.stderr)


if __name__ == "__main__":
    unittest.main()
