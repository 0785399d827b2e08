"""The three forms of a profile."""

import os
import re
import shutil
import unittest
from pathlib import Path

from runner import SUBJECTS, Case, load, marked, park_run

CONTEND = SUBJECTS / "contend-pthread"


class Text(Case):
    def test_the_table_lists_the_json_profiles_locks_longest_first(self) -> None:
        locks = self.profile(CONTEND, "two-locks")["locks"]
        self.assertGreater(locks[0]["total_ns"], locks[1]["total_ns"])
        rows = re.findall(r"^ *([\d.]+) (\w+) +(\d+)(?: +[\d.]+ \w+){3}  mutex (\S+) \((\w+)\)$",
                          self.result.stderr, re.M)
        self.assertEqual([row[2:] for row in rows],
                         [(str(lock["waits"]), lock["name"], lock["address"]) for lock in locks])
        for (value, unit, *_), lock in zip(rows, locks):
            ns = float(value) * 1000 ** ["ns", "us", "ms", "s"].index(unit)
            self.assertAlmostEqual(ns / lock["total_ns"], 1, delta=0.006)
        self.assertRegex(self.result.stderr, f"second_site at .*{marked('contend.c', 'second')}\n"
                                             " +from run_sleeper")

    def test_top_shortens_the_table_and_owns_up_to_the_rest(self) -> None:
        report = park_run("--top=1", CONTEND, "two-locks").stderr
        self.assertEqual(report.count(" mutex "), 1)
        self.assertIn("1 more lock,", report)


class Files(Case):
    def test_the_trace_has_each_wait_on_its_thread(self) -> None:
        profile = self.profile("--trace", self.folder / "trace", CONTEND, "two-locks")
        trace = load(self.folder / "trace")
        waits = sorted((event for event in trace["traceEvents"] if event["ph"] == "X"),
                       key=lambda event: event["ts"])
        self.assertEqual([event["name"].split()[1] for event in waits], ["hot"] * 4 + ["record+16"])
        self.assertTrue(waits[3]["args"]["site"].endswith(marked("contend.c", "second")))
        self.assertEqual(round(sum(event["dur"] for event in waits) * 1000), profile["total_ns"])
        for before, after in zip(waits, waits[1:]):
            self.assertLessEqual(before["ts"] + before["dur"], after["ts"])
        self.assertEqual({event["tid"] for event in trace["traceEvents"] if event["ph"] != "M"},
                         {event["tid"] for event in trace["traceEvents"]
                          if event["name"] == "thread_name"})
        self.assertEqual([(data["format"], data["version"])
                          for data in (profile, trace["otherData"])],
                         [("park-profile", 1), ("park-trace", 1)])

    def test_a_full_trace_keeps_a_long_wait_and_counts_what_it_dropped(self) -> None:
        result = park_run("--trace", self.folder / "trace", CONTEND, "many-locks", 45000)
        trace = load(self.folder / "trace")
        waits = [event for event in trace["traceEvents"] if event["ph"] == "X"]
        dropped = trace["otherData"]["dropped"]["events"]
        self.assertEqual(len(waits) + dropped, 45001)
        self.assertIn(f"dropped {dropped} waits from the trace", result.stderr)
        self.assertEqual(sum(event["name"].startswith("mutex hot") for event in waits), 1)

    def test_names_from_the_program_stay_text(self) -> None:
        name = b'"\\\n\x1b[2J<\xc3\xa9\xff\xe2\x82'
        text = '"\\\n\x1b[2J<\xe9\ufffd\ufffd\ufffd'
        program = shutil.copy(CONTEND, self.folder / os.fsdecode(name))
        profile = self.profile("--trace", self.folder / "trace", "sh", "-c",
                               '"$0" named "$1" & "$2" rwlock; wait', program, name, CONTEND)
        self.assertEqual(profile["command"][4], text)
        self.assertIn(text, [lock["process"] for lock in profile["locks"]])
        self.assertEqual({event["name"] for event in load(self.folder / "trace")["traceEvents"]
                          if event["args"].get("name") == text}, {"process_name", "thread_name"})
        self.assertIn(r'"\\x0a\x1b[2J<é\xff\xe2\x82', self.result.stderr)
        self.assertNotIn("\x1b", self.result.stderr)

    def test_a_program_that_overwrites_the_session_still_gets_valid_reports(self) -> None:
        for seed in range(1, 4):
            with self.subTest(seed=seed):
                profile = self.profile("--trace", self.folder / "trace", "--lock-order", "--warn",
                                       "--folded=/dev/null", "--pprof=/dev/null", "sh", "-c",
                                       '"$0" two-locks && exec "$1" random "$2"',
                                       CONTEND, SUBJECTS / "scribble", seed)
                self.assertGreater(len(profile["locks"]), 2)
                self.assertTrue(load(self.folder / "trace")["traceEvents"])
                self.assertNotRegex(self.result.stderr, "[\0-\t\v-\x1f\x7f-\x9f\udc80-\udcff]")

    def test_an_old_report_is_replaced_only_by_a_new_one(self) -> None:
        path = self.folder / "profile.json"
        path.write_text("old" * 9999)
        self.assertEqual(park_run("--json", path, "no-such-program").returncode, 127)
        self.assertEqual(path.read_text(), "old" * 9999)
        self.assertEqual(self.profile("true")["locks"], [])

    def test_no_executable_is_overwritten(self) -> None:
        app = Path(shutil.copy("/bin/true", self.folder / "app"))
        script = self.script("exit 0\n")
        library = Path(shutil.copyfile(SUBJECTS / "libred.so", self.folder / "library"))
        link = self.folder / "link"
        link.symlink_to(script)
        for option in ("--json", "--trace", "--folded", "--pprof"):
            for path, program in ((app, "test"), (app, app), (link, script), (library, "true")):
                before = path.read_bytes()
                result = park_run(option, path, program)
                self.assertEqual((result.returncode, path.read_bytes() == before), (125, True))
                self.assertIn(f"'{path}' is an executable", result.stderr)

    def test_an_executable_that_the_program_makes_is_not_overwritten(self) -> None:
        path = self.folder / "app"
        result = park_run("--json", path, "cp", "/bin/true", path)
        self.assertEqual(result.returncode, 125)
        self.assertEqual(path.read_bytes(), Path("/bin/true").read_bytes())

    def test_the_program_finds_an_old_report_whole(self) -> None:
        path = self.folder / "profile.json"
        path.write_text("old")
        self.profile("cat", path)
        self.assertEqual(self.result.stdout, "old")

    def test_a_report_on_standard_output_follows_the_programs_own(self) -> None:
        path = self.folder / "output"
        with path.open("w") as file:
            park_run("--json=/dev/stdout", "echo", "own", stdout=file)
        for output in (path.read_text(), park_run("--json=/dev/stdout", "echo", "own").stdout):
            self.assertTrue(output.startswith('own\n{"format"'), output)

    def test_a_report_that_cannot_be_written_is_a_failure(self) -> None:
        result = park_run("--json=/dev/full", "true")
        self.assertEqual(result.returncode, 125)
        self.assertIn("No space left", result.stderr)
        self.assertEqual(park_run("--json=/dev/full", "false").returncode, 1)


if __name__ == "__main__":
    unittest.main()
