"""That the benchmark works. It needs no Linux kernel, and asserts nothing about speed."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

import comparison  # noqa: E402
import linux  # noqa: E402
from bench.common import Failure  # noqa: E402

RUN = [sys.executable, "-B", str(Path(__file__).with_name("run.py")), "--build-dir", sys.argv[1]]
LINUX_OUTPUT = "started\r\nfailed_wait=100\r\nempty_wake=100\r\nround_trip=1000\r\n"


class Comparison(unittest.TestCase):
    def test_a_row_stands_beside_its_peer_and_its_target(self) -> None:
        capos = {"failed_wait": 75, "notification_round_trip": 251, "wait_to_block": 9}
        rows = comparison.rows(capos, comparison.figures("Linux", LINUX_OUTPUT))
        self.assertEqual([(row["linux"], row["ratio"], row["met"]) for row in rows],
                         [(100, 0.75, True), (1000, 0.251, False), (None, None, None)])

    def test_a_guest_that_stopped_early_is_an_error(self) -> None:
        with self.assertRaisesRegex(Failure, "Linux printed no round_trip"):
            comparison.figures("Linux", LINUX_OUTPUT.partition("round")[0])

    def test_a_missing_kernel_is_named(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run([*RUN, "--linux", f"{folder}/vmlinuz"], capture_output=True,
                                  text=True, check=False)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, "no file .*/vmlinuz|has no linux-init")

    def test_the_json_is_versioned_and_makes_a_table(self) -> None:
        results = json.loads(linux.check(*RUN, "--no-linux", "--json"))
        self.assertEqual((results["format"], results["version"]), ("capos-bench", 1))
        self.assertLessEqual(set(comparison.PEERS), {row["name"] for row in results["rows"]})
        self.assertRegex(comparison.table(results), r"(?s)\nround_trip +\d.*\ncapOS, 4 CPUs +\d")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
