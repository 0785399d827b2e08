"""The command line of park-stress, its exit statuses and its reports."""

import contextlib
import os
import pty
import signal
import subprocess
import unittest
from typing import Any

import tool

PRIMITIVES = """lot mutex raw-mutex event once rwmutex recursive-mutex seqlock section cond sem
    barrier notification group wait-any stop mix""".split()


class CommandLine(unittest.TestCase):
    def output(self, *arguments: str, **options: Any) -> str:
        done = tool.run(tool.command(*arguments), **options)
        self.assertEqual((done.returncode, done.stderr), (0, ""), done.stdout)
        return done.stdout

    def report(self, *arguments: str, **options: Any) -> Any:
        return tool.parse_json(self.output("--json", *arguments, **options))

    def names(self) -> list[str]:
        return [line.split()[0] for line in self.output("--list").splitlines()]

    def test_help_names_every_option(self) -> None:
        text = self.output("--help")
        options = "threads seconds rounds seed watchdog no-signals pthread hostile list json help"
        for option in [*(f"--{name}" for name in options.split()), "--version", *tool.CONDITIONS]:
            self.assertIn(f"  {option} ", text)

    def test_version_is_the_librarys(self) -> None:
        self.assertIn(f"libpark {os.environ['PARK_VERSION']},", self.output("--version"))

    def test_list_has_a_scenario_for_every_primitive(self) -> None:
        names = self.names()
        self.assertEqual(len(names), len(set(names)))
        for primitive in PRIMITIVES:
            self.assertTrue(any(f"{name}-".startswith(f"{primitive}-") for name in names),
                            primitive)
        self.assertEqual([entry["name"] for entry in self.report("--list")["scenarios"]], names)

    def test_bad_usage_exits_2_and_names_the_argument(self) -> None:
        cases = [
            (["mutexx"], "unknown scenario 'mutexx'"),
            ([""], "unknown scenario ''"),
            (["q" * 5000], "unknown scenario 'qqq"),
            (["--thread", "2"], "unknown option '--thread'"),
            (["event", "--pthread"], "unknown scenario 'event'; --pthread --list"),
            (["--no-signals", "--stop-threads"], "--stop-threads cannot be used: it needs signals"),
            (["-"], "unknown option '-'"),
            (["--json=1"], "unknown option '--json=1'"),
            (["mutex", "--seed"], "--seed needs a value"),
            (["--seconds", "1", "--rounds", "1"], "--seconds and --rounds"),
        ]
        bad_values = {
            "--threads": ["0", "1025", "-1", "2.5", "4x", "", "4294967297"],
            "--seconds": ["0", "nan", ".", "1.2.3", "18446744074"],
            "--seed": ["18446744073709551616"],
            "--rounds": ["0"],
            "--watchdog": ["0.01"],
        }
        for option, values in bad_values.items():
            cases += [([option, value], f"{option} takes .* not '{value}'") for value in values]
        for arguments, message in cases:
            with self.subTest(arguments=arguments):
                done = tool.run(tool.command(*arguments))
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertRegex(done.stderr, f"^park-stress: {message}.*\n$")

    def test_report_that_cannot_be_written_exits_2(self) -> None:
        with open(os.devnull, encoding="ascii") as read_only:
            done = tool.run(tool.command("--list"), stdout=read_only)
        self.assertEqual(done.returncode, 2)
        self.assertIn("cannot write", done.stderr)

    def test_no_scenario_means_all_and_one_thread_is_enough(self) -> None:
        report = self.report("--threads", "1", "--rounds", "3")
        self.assertEqual([(entry["name"], entry["result"]) for entry in report["scenarios"]],
                         [(name, "pass") for name in self.names()])

    def test_named_scenarios_run_once_each_in_the_order_given(self) -> None:
        report = self.report("once", "--rounds=1", "event", "once")
        self.assertEqual([entry["name"] for entry in report["scenarios"]], ["once", "event"])

    def test_table_has_the_seed_rate_fairness_and_worst_wait(self) -> None:
        table = self.output("mutex", "barrier", "--rounds", "3", "--seed", "77", "--threads", "3")
        self.assertIn("--threads 3 --seed 77", table)
        self.assertRegex(table, r"ops/s +fairness +worst wait")
        self.assertRegex(table, r"\nmutex +pass +3 +\d+ +[01]\.\d\d +\d+\.\d{3} ms")
        self.assertRegex(table, r"\nbarrier +pass +3 +\d+ +- ")
        self.assertTrue(table.endswith("2 of 2 scenarios passed\n"))

    def test_json_is_versioned_and_consistent(self) -> None:
        report = self.report("mutex", "--seconds", ".05", "--threads=2", "--seed", str(2**64 - 1))
        self.assertEqual([report[key] for key in ("version", "result", "threads", "seed")],
                         [1, "pass", 2, 2**64 - 1])
        (entry,) = report["scenarios"]
        self.assertGreaterEqual(entry["seconds"], 0.05)
        self.assertAlmostEqual(entry["operations_per_second"],
                               entry["operations"] / entry["seconds"], delta=1)
        self.assertTrue(0 <= entry["fairness"] <= 1)
        self.assertTrue(0 < entry["worst_wait_ns"] <= entry["seconds"] * 1e9)
        self.assertIsNone(entry["message"])

    def test_seed_decides_the_rounds_whatever_else_runs(self) -> None:
        def operations(seed: str, *before: str) -> Any:
            report = self.report(*before, "event", "--rounds=20", "--threads=2", "--seed", seed)
            return report["scenarios"][-1]["operations"]

        self.assertEqual(operations("1"), operations("1", "once"))
        self.assertNotEqual(operations("1"), operations("2"))

    def test_hostile_is_every_possible_condition_and_names_the_others(self) -> None:
        done = tool.run(tool.command("--hostile", "--json", "--seconds=0.01", "--threads=5"))
        self.assertEqual(done.returncode, 0, done.stderr)
        report = tool.parse_json(done.stdout)
        self.assertIsNone(report["pthread"])
        for option in tool.CONDITIONS:
            self.assertEqual(option[2:] in report["conditions"], tool.is_possible(option), option)
            self.assertEqual(f"{option} is left out: " in done.stderr, not tool.is_possible(option))

    def test_the_c_library_passes_the_pthread_scenarios(self) -> None:
        done = tool.run(tool.command("--pthread", "--hostile", "--seconds=0.01", *tool.PORTABLE))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("6 of 6 scenarios passed", done.stdout)

    def test_no_signals_sends_none(self) -> None:
        (entry,) = self.report("mutex-ring", "--rounds=20", "--seed=1", "--no-signals")["scenarios"]
        self.assertEqual((entry["signals"], entry["interrupts"]), (0, 0))

    @unittest.skipIf("--no-signals" in tool.STRESS_ARGS, "the cross file rules out signals")
    def test_timeouts_and_signals_arrive_even_if_signals_were_blocked(self) -> None:
        def block_signals() -> None:
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})

        # Whether a signal finds its thread asleep is up to the scheduler, so this counts until so.
        totals = {"timeouts": 0, "signals": 0, "interrupts": 0}
        for seed in range(100):
            report = self.report("mutex-ring", "--rounds=40", f"--seed={seed}",
                                 preexec_fn=block_signals)
            totals = {key: total + report["scenarios"][0][key] for key, total in totals.items()}
            if all(totals.values()):
                break
        self.assertTrue(all(totals.values()), totals)

    def test_progress_shows_on_a_terminal_and_is_erased(self) -> None:
        screen, terminal = pty.openpty()
        argv = tool.command("event", "once", "--rounds=1", "--json")
        with subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
            os.close(terminal)
            shown = b""
            with contextlib.suppress(OSError):  # Linux ends a terminal's output with EIO.
                while chunk := os.read(screen, 4096):
                    shown += chunk
            os.close(screen)
            self.assertEqual(tool.parse_json(process.communicate()[0])["result"], "pass")
        self.assertRegex(shown, rb"\[2/2\] once: round \d+, \d+ operations")
        self.assertTrue(shown.endswith(b"\r\x1b[K"))


if __name__ == "__main__":
    tool.main()
