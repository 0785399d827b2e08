"""A profile names the real callers and the holders, whatever wraps the lock, in every format."""

import os
import re
import shutil
import subprocess
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runner import PARK_RUN, SUBJECTS, Case, by_operation, load, marked, park_run, place

SERVER = SUBJECTS / "server-pthread"
VARIANTS = [SUBJECTS / f"server-{name}" for name in ("pthread", "shared", "archive")]
MS = 1_000_000


def varint(data: Iterator[int]) -> int:
    byte = next(data)
    return byte if byte < 0x80 else byte & 0x7f | varint(data) << 7


def fields(message: bytes) -> dict[int, list[Any]]:
    """Of a protocol buffer that has only numbers and byte strings, and under 16 fields."""
    found: dict[int, list[Any]] = {number: [] for number in range(16)}
    data = iter(message)
    for key in data:
        value = varint(data)
        found[key >> 3].append(bytes(next(data) for _ in range(value)) if key & 7 == 2 else value)
    return found


def pprof_samples(path: Path) -> list[tuple[list[str], dict[str, int]]]:
    profile = fields(path.read_bytes())
    strings = [text.decode() for text in profile[6]]
    assert strings[0] == ""
    types = [strings[fields(entry)[1][0]] for entry in profile[1]]
    functions = {entry[1][0]: strings[entry[2][0]] for entry in map(fields, profile[5])}
    locations = {entry[1][0]: functions[fields(entry[4][0])[1][0]]
                 for entry in map(fields, profile[4])}
    return [([locations[number] for number in sample[1]], dict(zip(types, sample[2])))
            for sample in map(fields, profile[2])]


class Callers(Case):
    def test_time_is_split_by_real_caller_and_blamed_on_the_holder(self) -> None:
        for program in VARIANTS:
            with self.subTest(program.name):
                (group,) = self.profile(program, "wrapped")["groups"]
                self.assertEqual(by_operation(group["waiters"], "waits"),
                                 {"db_get": 4, "db_put": 3, "db_del": 3})
                self.assertEqual(by_operation(group["holders"], "total_ns"),
                                 {"db_compact": group["total_ns"]})
                waiting, _, holding = self.result.stderr.partition("100% held by leave_1 at")
                self.assertIn("100% waiting in enter_1 at", waiting)
                self.assertIn("from db_compact at", holding)
                shares = {name: 100 * ns / group["total_ns"]
                          for name, ns in by_operation(group["waiters"], "total_ns").items()}
                # A stalled holder can leave a caller so small a share that it is summed up.
                for name in [name for name, share in shares.items() if share >= 1]:
                    self.assertIn(f" {shares[name]:.0f}% from {name} at", waiting)

    def test_a_wrapper_of_a_condition_wait_is_looked_through_by_its_name(self) -> None:
        program = self.script("")
        program.write_bytes(SERVER.read_bytes().replace(b"enter_1\0", b"Wait\0\0\0\0"))
        self.assertIn("100% waiting in enter_2 at", park_run("--profile", program, "queue").stderr)

    def test_a_holder_is_blamed_for_every_waiter_and_not_only_the_next(self) -> None:
        for program in VARIANTS:
            (group,) = self.profile(program, "queue")["groups"]
            blame = by_operation(group["holders"], "total_ns")
            self.assertGreaterEqual(blame["db_compact"], 3 * 50 * MS)
            self.assertEqual(sum(blame.values()), group["total_ns"])

    def test_a_holder_that_jumps_to_the_unlock_is_still_named(self) -> None:
        for program in VARIANTS:
            (holder,) = self.profile(program, "last-act")["groups"][0]["holders"]
            self.assertEqual([frame["function"] for frame in holder["stack"][:2]],
                             ["db_flush", "last_act"])

    def test_a_condition_wait_is_an_unlock_too(self) -> None:
        for program in VARIANTS:
            holders = self.profile(program, "condition")["groups"][0]["holders"]
            self.assertIn(marked("server.c", "condition"),
                          [place(holder["stack"][0]) for holder in holders])

    def test_readers_and_writers_are_both_blamed(self) -> None:
        for program in VARIANTS:
            holders = self.profile(program, "rwlock")["groups"][0]["holders"]
            self.assertEqual({holder["access"]: place(holder["stack"][0]) for holder in holders},
                             {"write": marked("server.c", "writer"),
                              "read": marked("server.c", "reader")})

    def test_every_native_type_has_its_holder(self) -> None:
        groups = self.profile(SUBJECTS / "primitives-archive", "each-type")["groups"]
        files = {group["name"]: {Path(holder["stack"][0]["file"]).name
                                 for holder in group["holders"]} for group in groups}
        for name in ("raw", "recursive", "sequence", "guarded", "combined", "once"):
            self.assertEqual(files[name], {"primitives.c"}, name)

    def test_time_that_no_unlock_saw_is_owned_up_to(self) -> None:
        groups = self.profile(SUBJECTS / "contend-pthread", "many-threads", 3)["groups"]
        self.assertEqual(groups[0]["holders"], [])
        self.assertIn("100% holder not seen", self.result.stderr)

    def test_shards_are_one_row_and_a_shared_wrapper_joins_nothing(self) -> None:
        profile = self.profile(SERVER, "shards")
        self.assertCountEqual([(group["name"], group["locks"], group["waits"])
                               for group in profile["groups"]],
                              [(None, 64, 64), ("stripes", 4, 4), (None, 1, 1), (None, 1, 1)])
        for number, group in enumerate(profile["groups"]):
            self.assertEqual(sum(lock["total_ns"] for lock in profile["locks"]
                                 if lock["group"] == number), group["total_ns"])
        self.assertEqual(self.result.stderr.count("  mutex"), 4)
        self.assertIn("mutex stripes, 4 locks", self.result.stderr)

    def test_percentiles_agree_with_the_waits_in_the_trace(self) -> None:
        (group,) = self.profile("--trace", self.folder / "trace", SERVER, "one-long")["groups"]
        waits = sorted(event["dur"] * 1000 for event in load(self.folder / "trace")["traceEvents"]
                       if event["ph"] == "X")
        for name, wait in (("p50_ns", waits[9]), ("p90_ns", waits[17]), ("p99_ns", waits[19])):
            self.assertAlmostEqual(group[name] / wait, 1, delta=0.13)


class Formats(Case):
    def test_the_trace_shows_the_holder_during_the_wait(self) -> None:
        park_run("--trace", self.folder / "trace", SERVER, "last-act")
        wait, begin, end = (event for event in load(self.folder / "trace")["traceEvents"]
                            if event["ph"] != "M")
        self.assertEqual([wait["ph"], begin["ph"], end["ph"]], ["X", "b", "e"])
        self.assertEqual((begin["name"], begin["id2"]),
                         (f"db_flush holds {wait['name']}", end["id2"]))
        self.assertEqual((begin["tid"], begin["ts"]), (begin["pid"], wait["ts"]))
        self.assertTrue(begin["ts"] < end["ts"] <= wait["ts"] + wait["dur"])

    def test_folded_stacks_and_pprof_have_the_json_profiles_times(self) -> None:
        folded, pprof = self.folder / "folded", self.folder / "pprof"
        (group,) = self.profile("--folded", folded, "--pprof", pprof, SERVER, "wrapped")["groups"]
        for role, paths in (("waiting", group["waiters"]), ("holding", group["holders"])):
            expected = by_operation(paths, "total_ns")
            lines = re.findall(fr"^{role};.*;(db_\w+);(?:enter|leave);.*;\[mutex database\] (\d+)$",
                               folded.read_text(), re.M)
            samples = [(stack[4], values[role]) for stack, values in pprof_samples(pprof)
                       if values[role]]
            for found in (lines, samples):
                self.assertEqual({name: sum(int(ns) for other, ns in found if other == name)
                                  for name, _ in found}, expected)

    def test_names_stay_text_in_folded_stacks_and_pprof(self) -> None:
        program = self.folder / "program"
        program.write_bytes(SERVER.read_bytes().replace(b"db_get\0", b"a;\n\x1b\xff9\0")
                            .replace(b"database\0", b"x;y\n] 77\0"))
        program.chmod(0o755)
        folded, pprof = self.folder / "folded", self.folder / "pprof"
        result = park_run("--folded", folded, "--pprof", pprof, program, "queue")
        self.assertRegex(folded.read_text(),
                         r"\A((waiting|holding);[^\n]*;\[mutex x\\x3by\\x0a\] 77\] \d+\n)+\Z")
        self.assertIn(r";a\x3b\x0a\x1b\xff9;", folded.read_text())
        self.assertIn(r"a;\x0a\x1b\xff9", pprof_samples(pprof)[0][0])
        self.assertNotIn("\x1b", result.stderr)


class Wrappers(Case):
    def test_faketime_neither_hangs_the_recorder_nor_changes_its_times_and_names(self) -> None:
        if not shutil.which("faketime"):
            self.skipTest("needs faketime")
        (group,) = self.profile("--warn=100", "--lock-order", "faketime", "-m", "-f", "+1d",
                                SERVER, "last-act")["groups"]
        self.assertEqual([holder["stack"][0]["function"] for holder in group["holders"]],
                         ["db_flush"])
        park_run("--trace", self.folder / "trace", "faketime", "-m", "-f", "+1d",
                 SERVER, "last-act")
        trace = load(self.folder / "trace")
        for event in trace["traceEvents"]:
            self.assertLess(event.get("ts", 0) * 1000, trace["otherData"]["duration_ns"])

    def test_the_recorders_never_ask_the_loader_for_thread_local_data(self) -> None:
        for name in ("profile", "deadlock"):
            self.assertNotIn(b"__tls_get_addr",
                             (PARK_RUN.parent / f"libpark-{name}.so").read_bytes())


class Names(Case):
    def test_a_stripped_file_is_explained_and_a_server_is_asked_only_on_request(self) -> None:
        if not (shutil.which("strip") and shutil.which("readelf")):
            self.skipTest("needs binutils")
        program = self.folder / "stripped"
        subprocess.run(["strip", "-o", program, SERVER], check=True)
        notes = subprocess.run(["readelf", "-n", SERVER], check=True, capture_output=True,
                               text=True)
        (build_id,) = re.findall(r"Build ID: (\w+)", notes.stdout)
        served = self.folder / "buildid" / build_id / "debuginfo"
        served.parent.mkdir(parents=True)
        shutil.copy(SERVER, served)
        env = {**os.environ, "DEBUGINFOD_URLS": self.folder.as_uri(),
               "DEBUGINFOD_CACHE_PATH": str(self.folder / "cache")}

        report = park_run("--profile", program, "queue", env=env).stderr
        self.assertRegex(report, f"{program} is stripped of names: .*-g.*--debuginfod")
        self.assertNotIn("db_get", report)
        self.assertNotIn("stripped", park_run("--profile", SERVER, "queue").stderr)
        linked = self.folder / "linked"
        subprocess.run(["objcopy", f"--add-gnu-debuglink={shutil.copy(SERVER, self.folder)}",
                        program, linked], check=True)
        self.assertIn("db_get at", park_run("--profile", linked, "queue").stderr)
        if not list(Path("/usr/lib").glob("*/libdebuginfod.so.1")):
            self.skipTest("needs libdebuginfod1")
        self.assertIn("db_get at", park_run("--profile", "--debuginfod", program, "queue",
                                            env=env).stderr)


if __name__ == "__main__":
    unittest.main()
