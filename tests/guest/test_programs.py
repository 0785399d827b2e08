"""Ordinary programs do in the guest what they do on the host."""

import os
import random
import re
import shutil
import unittest

from booting import CPU_COUNTS, PROGRAMS, ROOT, GuestTest, run

MEASURED = """failed_wait empty_wake round_trip wait_to_block wake_to_runnable wake_to_resume
    futex_failed_wait futex_empty_wake futex_round_trip signal_to_resume notification_round_trip
    call_round_trip interrupt_to_driver""".split()


class Unchanged(GuestTest):
    def boot_first_block(self, page: str) -> str:
        source = re.search(r"^```c\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)[1]
        return self.boot(self.write("example.c", source.encode()))

    def test_the_readme_example(self) -> None:
        self.assertEqual(self.boot_first_block("README.md"), "holding a lock of 1 byte\n")

    def test_the_runtimes_example(self) -> None:
        self.assertEqual(self.boot_first_block("docs/booting.md"), "the child signalled 42\n")

    def test_the_examples_of_the_manual(self) -> None:
        for name, output in ("latch", "the latch is open\n"), ("work_queue", "1000 jobs done\n"):
            for cpus in CPU_COUNTS:
                with self.subTest(name, cpus=cpus):
                    source = ROOT / f"docs/examples/{name}.c"
                    self.assertEqual(self.boot("--cpus", cpus, source), output)

    @unittest.skipUnless(shutil.which("clang"), "there is no clang")
    def test_clang_finds_every_function_that_it_calls_by_itself(self) -> None:
        for name in "atomics", "library", "threads":
            self.boot("--output", self.scratch() / name, ROOT / f"tests/guest/programs/{name}.c",
                      env=os.environ | {"CC": "clang"})

    def test_atomics_of_any_size_work(self) -> None:
        self.boot("--cpus", "4", PROGRAMS / "atomics.elf")

    def assert_as_on_the_host(self, cpus: str, name: str, *arguments: str) -> None:
        host = run([PROGRAMS / f"{name}.native", *arguments])
        self.assertEqual(host.returncode, 0, host.stderr)
        guest = self.boot("--cpus", cpus, PROGRAMS / f"{name}.elf", *arguments)
        for ours, theirs in zip(guest.split("\n"), host.stdout.split("\n")):
            self.assertEqual(ours, theirs)
        self.assertEqual(len(guest), len(host.stdout))

    def test_numbers_are_printed_and_read_as_on_the_host(self) -> None:
        seed = os.environ.get("GUEST_SEED") or str(random.getrandbits(32))
        print(f"GUEST_SEED={seed}", flush=True)
        self.assert_as_on_the_host("1", "formats", seed, os.environ.get("GUEST_ROUNDS", "200"))

    def test_the_library_behaves_as_on_the_host(self) -> None:
        self.assert_as_on_the_host("1", "library")

    def test_the_rest_of_posix_and_c11_behaves_as_on_the_host(self) -> None:
        self.assert_as_on_the_host("4", "posix")

    @unittest.skipUnless(shutil.which("c++"), "there is no C++ compiler")
    def test_cxx_with_a_second_source_and_flags(self) -> None:
        sources = ROOT / "tests/guest/programs"
        build = ("--source", sources / "greeting.c",
                 "--flags=-O0 -std=c++17 -DGREETING='\"a b\"' -lm", sources / "cxx.cpp")
        for how in ("--cpus", "4"), ("--seed", "1"):
            self.assertEqual(self.boot(*how, *build),
                             "a b0: 2\na b1: 2\n3\ncaught\n4 thread_local objects ended\n")

    def test_threads_behave_as_on_the_host(self) -> None:
        for cpus in CPU_COUNTS:
            with self.subTest(cpus=cpus):
                self.assert_as_on_the_host(cpus, "threads")


class Limits(GuestTest):
    def test_running_out_is_an_error_return(self) -> None:
        for cpus in CPU_COUNTS:
            with self.subTest(cpus=cpus):
                self.boot("--cpus", cpus, "--memory", "32", "--thread-limit", "8",
                          PROGRAMS / "limits.elf")

    def test_only_what_needs_a_missing_grant_fails(self) -> None:
        console, heap, threads, sleep = 1, 2, 4, 8
        for manifest, failures in (("--grant=", console | heap | threads | sleep),
                                   ("--grant=console,timer", heap | threads),
                                   ("--deny=thread-spawner,console", threads | console),
                                   ("--deny=park-space,thread-control,timer", sleep)):
            with self.subTest(manifest):
                output = self.boot(manifest, PROGRAMS / "limits.elf", "grants",
                                   status=16 + failures)
                self.assertEqual(output, "" if failures & console else "hello\n")

    def test_park_stress_names_a_missing_grant(self) -> None:
        self.boot("--deny", "park-space", "park-stress", "mutex", status=2, says="no ParkSpace")


class Measure(GuestTest):
    def figures(self, *options: str, says: str = "") -> dict[str, str]:
        output = self.boot(*options, "measure", says=says)
        self.assertRegex(output, r"\A(\w+=[1-9]\d*\n)+\Z")
        return dict(line.split("=") for line in output.split())

    def test_it_prints_every_figure_on_several_cpus(self) -> None:
        self.assertEqual(list(self.figures("--cpus", "4")), MEASURED)

    def test_counted_figures_repeat_and_need_no_device(self) -> None:
        first = self.figures("--icount")
        second = self.figures("--icount", "--edu", "0", says="no interrupt_to_driver")
        self.assertEqual(list(second), MEASURED[:-1])
        for name in "failed_wait", "empty_wake":
            self.assertEqual(first[name], second[name])


if __name__ == "__main__":
    unittest.main()
