"""Tests run.py against a scripted park-bench, whose figures are known in advance."""

import contextlib
import io
import json
import tempfile
import unittest
from pathlib import Path
from typing import Any
from unittest import mock
from xml.etree import ElementTree

import run
from driver.model import PEERS

# It logs each call, and runs the file named after the peer, which may set the figures.
SCRIPT = """#!/bin/sh
cd "${0%/*}"
if [ "$1" = --describe ]; then exec cat description; fi
echo "$*" >> calls
ops=1000000 wait=0.004 cpu=2 p90=0.00001
if [ -f "$1" ]; then . "./$1"; fi
echo "{\\"ops\\": $ops, \\"seconds\\": 1, \\"cpu_seconds\\": $cpu, \\"switches\\": 600,
       \\"p50_seconds\\": 1e-6, \\"p90_seconds\\": $p90, \\"p99_seconds\\": 1e-4,
       \\"p99.9_seconds\\": 1e-3, \\"parks\\": 150, \\"worst_wait_seconds\\": $wait}"
"""


class DriverTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.build = Path(scratch.name)
        self.bench = self.build / "bench"
        self.saved = self.build / "results.json"
        self.bench.mkdir()
        (self.bench / "park-bench").write_text(SCRIPT)
        (self.bench / "park-bench").chmod(0o755)
        self.install(*PEERS)
        self.enterContext(mock.patch("driver.rows.usable_cpus", return_value=2))

    def install(self, *peers: str) -> None:
        (self.bench / "description").write_text(json.dumps({
            "step_ns": 2, "build": {"allocator": "jemalloc 5"},
            "libraries": {name: "1.0" for name in ("libpark", *peers)}}))

    def script(self, **peers: str) -> None:
        for peer, commands in peers.items():
            (self.bench / peer).write_text(commands)

    def calls(self) -> list[list[str]]:
        return [line.split() for line in (self.bench / "calls").read_text().splitlines()]

    def drive(self, arguments: str, status: int = 0) -> str:
        """Returns all that it printed, with white space squeezed."""
        output = io.StringIO()
        argv = ["run.py", "--build-dir", str(self.build),
                *(word.replace("TMP", str(self.build)) for word in arguments.split())]
        with (mock.patch("sys.argv", argv), contextlib.redirect_stdout(output),
              contextlib.redirect_stderr(output)):
            try:
                actual: object = run.main()
            except SystemExit as stop:
                actual = stop.code
        self.assertEqual(actual, status, output.getvalue())
        return " ".join(output.getvalue().split())

    def save(self, arguments: str) -> Any:
        self.drive(f"{arguments} --json TMP/results.json")
        return json.loads(self.saved.read_text())

    def test_ratio_is_to_the_best_peer_and_is_judged_by_the_target(self) -> None:
        self.script(libpark="ops=6000000", tbb="ops=4000000", floor="ops=12000000")
        output = self.drive("--rows mutex/uncontended mutex/empty/2 --rounds 1")
        self.assertIn("6.00x tbb 1.50x 0.95x floor MISSED", output)
        self.assertIn("6.00x tbb 1.50x 1.3x met ", output)
        self.assertIn("is 12.0 M/s; libpark is at 0.50x of it", output)
        self.assertIn("Targets: 1 met, 1 missed", output)

    def test_figure_is_the_median_with_half_the_range(self) -> None:
        self.script(libpark="n=$(grep -c libpark calls); ops=$((n * n))000000")
        self.assertIn("M/s 4.00 ±100% 1.00 ±0%", self.drive("--rows sem --rounds 3"))

    def test_shorter_wait_wins(self) -> None:
        self.script(libpark="wait=0.002", nsync="wait=0.001")
        self.assertIn("2.00x nsync 0.50x 1x MISSED",
                      self.drive("--rows wait/greedy/1 --rounds 1"))

    def test_cpu_rows_use_cpu_time(self) -> None:
        self.script(libpark="cpu=0.5")
        output = self.drive("--rows cpu/empty edge/long-wait --rounds 1")
        self.assertIn("M/CPU-s 2.00 0.500", output)
        self.assertIn("% CPU 50.0 200 4.00x glibc 4.00x <= 0.1 % CPU MISSED", output)

    def test_costs_are_per_thousand_operations(self) -> None:
        self.script(libpark="ops=3000000 cpu=1")
        self.assertIn("sem/ping-pong 1.00 / 2.00 0.20 / 0.60 0.050",
                      self.drive("--rows sem --rounds 1"))

    def test_geometric_mean_covers_the_mutex_rows_with_a_target(self) -> None:
        self.script(libpark='case "$*" in *locks=16*) ops=$((1000000 << 23)) ;; esac')
        mean = self.save("--rows mutex --rounds 1 --peers glibc")["geometric_mean"]
        self.assertAlmostEqual(mean["ratio"], 2)
        self.assertEqual(mean["rows"], 23)

    def test_open_loop_row_has_a_line_for_each_figure_judged_against_glibc(self) -> None:
        self.script(libpark="p90=0.00002 cpu=1", nsync="cpu=0.25")
        output = self.drive("--rows service/pool/idle --rounds 1 --peers glibc nsync")
        self.assertIn("idle p50 us 1.00 1.00 1.00 1.00x", output)
        self.assertIn("idle p90 us 20.0 10.0 10.0 0.50x glibc 0.50x 0.9x glibc MISSED", output)
        self.assertIn("cpu_per_job CPU us 1.00 2.00 0.250 2.00x nsync 0.25x 0.95x glibc met",
                      output)
        self.assertIn("Targets: 2 met, 1 missed", output)

    def test_row_that_the_system_refuses_is_skipped_with_the_reason(self) -> None:
        self.script(libpark='case "$*" in *policy*) echo no privilege >&2; exit 77 ;; esac')
        output = self.drive("--rows late/real-time sem --rounds 2 --json TMP/results.json")
        self.assertIn("Skipped late/real-time: no privilege.", output)
        self.assertIn("sem/ping-pong M/s 1.00", output)
        self.assertEqual(self.drive("--from TMP/results.json"), output)

    def test_combining_is_judged_against_plain_locking_too(self) -> None:
        self.script(libpark="ops=3000000", distributed="ops=2000000", plain="ops=4000000")
        self.assertIn("3.00x plain 0.75x 0.97x MISSED",
                      self.drive("--rows combine/5-lines/2 --rounds 1"))

    def test_thread_counts_follow_the_machine(self) -> None:
        with mock.patch("driver.rows.usable_cpus", return_value=48):
            self.drive("--rows mutex/30ns service/thread-per-core --rounds 1 --peers libpark")
        self.assertEqual([call[2] for call in self.calls()],
                         [f"threads={n}" for n in (1, 2, 4, 8, 16, 32, 48, 64, 192, 48)])

    def test_results_of_version_1_render_as_the_release_that_saved_them_did(self) -> None:
        saved = Path(__file__).parent / "data/results-v1.json"
        self.assertEqual(json.loads(saved.read_text())["version"], 1)
        self.saved.write_bytes(saved.read_bytes())
        output = self.drive("--from TMP/results.json --chart TMP/chart.svg")
        self.assertEqual(output.replace(", folly, distributed", ""),
                         " ".join(saved.with_suffix(".txt").read_text().split()))

    def test_rounds_interleave_in_rotating_order(self) -> None:
        self.drive("--rows mutex/empty/2 sem --peers glibc,tbb --rounds 2")
        self.assertEqual([call[0] for call in self.calls()],
                         "libpark glibc tbb libpark glibc glibc tbb libpark glibc libpark".split())

    def test_every_peer_gets_the_same_calibrated_work(self) -> None:
        self.drive("--rows mutex/300ns/4 --rounds 1 --seconds 0.5")
        self.assertEqual({" ".join(call[1:]) for call in self.calls()},
                         {"mutex threads=4 inside=150 outside=300 window_us=500000"})

    def test_pinned_row_has_one_cpu(self) -> None:
        self.script(libpark="grep Cpus_allowed_list /proc/self/status > cpus")
        self.drive("--rows edge/one-cpu/empty --rounds 1")
        self.assertRegex((self.bench / "cpus").read_text(), r":\s+\d+$")

    def test_hang_is_killed_and_named(self) -> None:
        self.script(libpark="exec sleep 600")
        output = self.drive("--rows sem --peers libpark --seconds 0.001 --watchdog 0.1", status=1)
        self.assertIn("FAILED: sem/ping-pong, libpark: hung", output)

    def test_failure_is_named_and_the_others_go_on(self) -> None:
        self.script(tbb="echo wrong result >&2; exit 1", nsync="kill -KILL $$", abseil="ops=0")
        output = self.drive("--rows mutex/30ns/2 --rounds 2", status=1)
        self.assertIn("tbb: wrong result; exit status 1", output)
        self.assertIn("nsync: Killed", output)
        self.assertIn("abseil: unreadable output: 'ops' is zero", output)
        self.assertIn("1.00x 0.97x met*", output)

    def test_missing_peer_is_left_out_with_its_package(self) -> None:
        self.install("glibc", "adaptive")
        self.assertIn("Left out: nsync is not in this build (install libnsync-dev",
                      self.drive("--rows mutex/empty/2 --rounds 1"))
        self.assertEqual({call[0] for call in self.calls()}, {"libpark", "glibc", "adaptive"})
        self.assertIn("install libtbb-dev", self.drive("--peers tbb", status=2))

    def test_quick_compares_with_glibc_alone(self) -> None:
        self.script(libpark="ops=3000000")
        self.assertIn("mutex/uncontended M/s 3.00 1.00 3.00x", self.drive("--quick --rounds 1"))
        self.assertEqual({call[0] for call in self.calls()}, {"libpark", "glibc", "floor"})

    def test_saved_results_render_the_same_without_measuring(self) -> None:
        measured = self.drive("--rows cond wait --rounds 1 --markdown --json TMP/results.json")
        (self.bench / "park-bench").unlink()
        self.assertEqual(self.drive("--from TMP/results.json --markdown"), measured)
        self.assertIn("| cond/ping-pong | M/s | 1.00 |", measured)

    def test_chart_has_a_bar_as_long_as_the_logarithm_of_each_ratio(self) -> None:
        self.script(libpark='case "$2" in semaphore) ops=4000000 ;; *) ops=500000 ;; esac')
        self.drive("--rows sem barrier/rounds/2 --rounds 1 --chart TMP/chart.svg")
        boxes = ElementTree.parse(self.build / "chart.svg").findall("{*}rect[@height='11.0']")
        (ahead_x, ahead), (behind_x, behind) = (
            (float(box.attrib["x"]), float(box.attrib["width"])) for box in boxes)
        self.assertAlmostEqual(ahead, 2 * behind)
        self.assertAlmostEqual(behind_x + behind, ahead_x)

    def test_scaling_chart_has_a_curve_for_each_peer_of_each_workload(self) -> None:
        self.script(libpark='n=${3#threads=}; ops=${n}000000')
        self.drive("--rounds 1 --peers glibc --scaling TMP/chart.svg")
        self.assertEqual({call[1] for call in self.calls()} & {"jobs", "queue", "barrier"},
                         {"barrier"})
        self.drive("--rows mutex/2us --rounds 1 --peers glibc --scaling TMP/chart.svg")
        *_, glibc, libpark = (
            [[float(number) for number in point.split(",")]
             for point in line.attrib["points"].split()]
            for line in ElementTree.parse(self.build / "chart.svg").findall("{*}polyline"))
        (left, one), (second, two) = libpark[:2]
        self.assertEqual({y for _, y in glibc}, {one})
        # 64 threads are six doublings, and do 63 more operations than one.
        self.assertAlmostEqual((libpark[-1][0] - left) / (second - left), 6, delta=0.1)
        self.assertAlmostEqual((libpark[-1][1] - one) / (two - one), 63, delta=4)

    def test_a_preload_that_cannot_be_loaded_is_not_measured_as_libpark(self) -> None:
        self.assertIn("libpark-pthread.so does not exist", self.drive("--preload", status=2))
        (self.build / "lib/pthread").mkdir(parents=True)
        (self.build / "lib/pthread/libpark-pthread.so").touch()
        output = self.drive("--rows sem --rounds 1 --preload", status=1)
        self.assertRegex(output, "FAILED: sem/ping-pong, libpark: .* cannot be preloaded")
        self.assertEqual([call[0] for call in self.calls()], ["glibc", "glibc"])

    def test_bad_or_newer_file_is_refused(self) -> None:
        good = json.dumps(self.save("--rows sem --rounds 1"))
        for old, new, message in (
                (good, "{", "not a results file"),
                (good, "[]", "'format' is missing"),
                ('"version": 2', '"version": 3', "format version 3, from a newer libpark"),
                ('"rounds": 1', '"rounds": "1"', "'rounds' has the wrong type"),
                ('"metric": "rate"', '"metric": "joy"', "unknown metric 'joy'"),
                ('"ops": 1000000.0', '"ops": NaN', "row sem/ping-pong: 'ops' is out of range"),
                ('"seconds": 1.0', '"seconds": 0', "'seconds' is zero")):
            with self.subTest(message):
                self.saved.write_text(good.replace(old, new))
                self.assertIn(message, self.drive("--from TMP/results.json", status=2))

    def test_bad_usage_is_named_before_any_measuring(self) -> None:
        for arguments, message in (
                ("--rows mutx", "no row matches 'mutx'"),
                ("--peers musl", "unknown peer 'musl'"),
                ("--rows sem --scaling TMP/chart.svg", "a workload at several thread counts"),
                ("--rounds 0", "'0' is not a whole number"),
                ("--seconds nan", "'nan' is not a number"),
                ("--json TMP/absent/results.json", "absent is not a directory"),
                ("--from TMP/absent.json", "cannot read"),
                ("--from TMP/absent.json --rounds 2", "--rounds cannot be used with --from"),
                ("--build-dir TMP/absent", "-Dbenchmarks=enabled")):
            with self.subTest(arguments):
                self.assertIn(message, self.drive(arguments, status=2))
        self.assertFalse((self.bench / "calls").exists())


if __name__ == "__main__":
    unittest.main()
