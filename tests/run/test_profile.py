"""--profile counts the waits that happened, where they happened, however the program ends."""

import resource
import shutil
import signal
import unittest
from pathlib import Path

from runner import SUBJECTS, Case, marked, park_run, place, waits_by_site

CONTEND = SUBJECTS / "contend-pthread"
VARIANTS = [SUBJECTS / f"contend-{name}" for name in ("pthread", "shared", "archive")]
FIRST = marked("contend.c", "first")
SECOND = marked("contend.c", "second")
MS = 1_000_000


class Counting(Case):
    def test_each_wait_has_its_lock_line_and_time(self) -> None:
        for program in VARIANTS:
            with self.subTest(program.name):
                profile = self.profile(program, "two-locks")
                self.assertEqual(waits_by_site(profile),
                                 {"hot": {FIRST: 3, SECOND: 1}, "record+16": {FIRST: 1}})
                (hot,) = [lock for lock in profile["locks"] if lock["name"] == "hot"]
                self.assertEqual(hot["waits"], 4)
                self.assertGreaterEqual(hot["worst_ns"], 20 * MS)
                self.assertGreaterEqual(hot["total_ns"], hot["worst_ns"] + 15 * MS)
                self.assertLess(profile["total_ns"], profile["duration_ns"])
                self.assertEqual(set(profile["dropped"].values()), {0})

    def test_readers_and_writers_share_a_lock_and_are_told_apart(self) -> None:
        for program in VARIANTS:
            (lock,) = self.profile(program, "rwlock")["locks"]
            self.assertEqual((lock["type"], lock["name"]), ("rwlock", "table"))
            self.assertEqual({site["access"]: place(site["stack"][0]) for site in lock["sites"]},
                             {access: marked("contend.c", access) for access in ("read", "write")})

    def test_an_idle_worker_is_not_contention(self) -> None:
        for program in VARIANTS:
            self.assertEqual(self.profile(program, "idle", 0)["locks"], [])

    def test_every_type_of_lock_counts_and_no_other_primitive(self) -> None:
        profile = self.profile(SUBJECTS / "primitives-archive", "each-type")
        found = waits_by_site(profile)
        found.pop("heap_lock", None)
        self.assertEqual(found, {name: {marked("primitives.c", name): 1} for name in
                                 ("raw", "recursive", "sequence", "guarded", "combined", "once")})

    def test_the_allocators_own_lock_can_be_profiled(self) -> None:
        profile = self.profile(SUBJECTS / "primitives-archive", "allocator")
        self.assertEqual(waits_by_site(profile),
                         {"heap_lock": {marked("primitives.c", "malloc"): 1}})

    def test_the_site_is_the_users_line_behind_the_standard_wrappers(self) -> None:
        for level in ("O0", "O2"):
            program = SUBJECTS / f"wrappers-{level}"
            if not program.exists():
                self.skipTest("there is no C++ compiler")
            self.assertEqual(waits_by_site(self.profile(program)), {
                "bank::accounts": {marked("wrappers.cpp", name): 1
                                   for name in ("deposit", "audit")},
                "bank::rates": {marked("wrappers.cpp", "quote"): 1}})
            self.assertIn("bank::deposit(void*) at ", self.result.stderr)

    def test_two_stacks_of_the_same_depth_are_not_confused(self) -> None:
        locks = self.profile(CONTEND, "same-depth")["locks"]
        locks.sort(key=lambda lock: int(lock["address"], 16))
        self.assertEqual([[place(frame) for frame in lock["sites"][0]["stack"][:2]]
                          for lock in locks],
                         [[marked("contend.c", "wrapper"), marked("contend.c", side)]
                          for side in ("left", "right") * 2])


class Processes(Case):
    def test_the_profile_survives_any_end_and_counts_the_unfinished_wait(self) -> None:
        def no_core() -> None:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

        for words, status in ((["exit"], 3), (["signal", int(signal.SIGSEGV)], -signal.SIGSEGV),
                              (["signal", int(signal.SIGKILL)], -signal.SIGKILL)):
            profile = self.profile(CONTEND, *words, status=status, preexec_fn=no_core)
            self.assertEqual(waits_by_site(profile), {"hot": {FIRST: 1, SECOND: 1}})

    def test_the_programs_before_and_after_an_exec_both_count(self) -> None:
        profile = self.profile(CONTEND, "exec", VARIANTS[2], "rwlock")
        self.assertEqual({lock["process"]: lock["waits"] for lock in profile["locks"]},
                         {"contend-pthread": 3, "contend-archive": 2})

    def test_a_forked_child_has_locks_of_its_own(self) -> None:
        for program in VARIANTS:
            profile = self.profile(program, "fork")
            parent, child = map(int, self.result.stdout.split())
            self.assertEqual({lock["pid"]: lock["waits"] for lock in profile["locks"]},
                             {parent: 5, child: 2})
            self.assertIn(f"in process {child}, {program.name}", self.result.stderr)

    def test_a_scripts_children_count(self) -> None:
        script = self.script('#!/bin/sh\n"$1" rwlock & "$1" rwlock; wait\n')
        self.assertEqual([lock["waits"] for lock in self.profile(script, CONTEND)["locks"]], [2, 2])

    def test_unloaded_libraries_keep_their_names_though_they_shared_an_address(self) -> None:
        profile = self.profile(CONTEND, "plugins", "./libred.so", "./libtan.so", "./libred.so",
                               cwd=SUBJECTS)
        self.assertEqual({(lock["name"], site["stack"][0]["function"], site["waits"])
                          for lock in profile["locks"] for site in lock["sites"]},
                         {("red_lock", "red_waits", 2), ("tan_lock", "tan_waits", 1)})

    def test_a_program_that_was_replaced_gets_no_wrong_names(self) -> None:
        copy = shutil.copy(CONTEND, self.folder)
        profile = self.profile("sh", "-c", '"$0" rwlock; cp -f "$1" "$0"', copy, VARIANTS[2])
        self.assertEqual({frame["function"] for site in profile["locks"][0]["sites"]
                          for frame in site["stack"] if frame["module"] == copy}, {None})
        self.assertIn("has changed or gone", self.result.stderr)

    def test_a_session_that_is_gone_leaves_the_program_alone(self) -> None:
        other = self.folder / "other"
        other.write_text("data")
        with other.open() as file:
            result = park_run("--profile", "env", "PARK_RUN_SESSION=/proc/self/fd/0 park-run-1-1",
                              CONTEND, "rwlock", stdin=file)
        self.assertEqual((result.returncode, other.read_text()), (0, "data"))
        self.assertIn("no thread waited", result.stderr)


class Bounds(Case):
    def test_too_many_locks_are_still_counted_by_site_and_it_says_so(self) -> None:
        result = park_run("--top=99999", CONTEND, "many-locks", 60000)
        rows = [line.split() for line in result.stderr.splitlines() if "  mutex" in line]
        (several,) = [row[2] for row in rows if "(several," in row]
        self.assertIn(f"dropped the lock's address from {several} waits", result.stderr)
        self.assertEqual(sum(int(row[2]) for row in rows), 60001)
        self.assertIn(FIRST, result.stderr)

    def test_too_many_stacks_are_still_counted_and_it_says_so(self) -> None:
        profile = self.profile(CONTEND, "many-stacks")
        (unknown,) = [site for site in profile["locks"][0]["sites"] if not site["stack"]]
        self.assertEqual((profile["waits"], profile["dropped"]["stacks"]),
                         (1 << 15, unknown["waits"]))
        self.assertIn(f"dropped the stack from {unknown['waits']} waits", self.result.stderr)

    def test_threads_that_have_ended_make_room(self) -> None:
        profile = self.profile(CONTEND, "many-threads", 8300)
        self.assertEqual((profile["waits"], profile["dropped"]["threads"]), (8300, 0))

    def test_threads_that_record_at_once_lose_no_wait(self) -> None:
        profile = self.profile(CONTEND, "crowd")
        self.assertEqual([lock["waits"] for lock in profile["locks"]], [4 * 2000] * 50)

    def test_without_libdw_it_gives_offsets_and_says_what_it_lacks(self) -> None:
        tool = Path(SUBJECTS.parents[1], "tools/run/park-run-without-libdw")
        (lock,) = self.profile(CONTEND, "rwlock")["locks"]
        result = park_run("--profile", CONTEND, "rwlock", tool=tool)
        for site in lock["sites"]:
            self.assertIn(f"{CONTEND.resolve()}+{site['stack'][0]['offset']}", result.stderr)
        self.assertIn("built without libdw", result.stderr)


if __name__ == "__main__":
    unittest.main()
