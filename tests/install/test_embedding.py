"""libpark inside plug-ins, fibers and allocators, and under faketime."""

import functools
import os
import shutil
import unittest
from pathlib import Path

from installation import ROOT, Workplace, needs, scratch

HERE = Path(__file__).resolve().parent / "embedding"
SHARED = Path(os.environ["LIBPARK"])
HEADERS = f"-I{ROOT}/include"
CROSS = "aarch64-linux-gnu-gcc"
QEMU = ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu")

place = Workplace(scratch(unittest.addModuleCleanup))


@functools.cache
def amalgamation() -> Path:
    place.run(ROOT / "tools/dev", "amalgamate", "--output", "vendored/park")
    return place.directory / "vendored"


@functools.cache
def park_object(compiler: str) -> Path:
    """It serves links with and without -flto."""
    place.run(compiler, "-O2", "-fPIC", "-flto", "-ffat-lto-objects", "-c",
              amalgamation() / "park/park.c", "-o", f"park-{compiler}.o")
    return place.directory / f"park-{compiler}.o"


def linked(form: str, compiler: str = "gcc") -> tuple[str | Path, ...]:
    """The arguments that give a program one form of libpark."""
    if form == "park.c":
        return ("-fno-lto", f"-I{amalgamation()}", park_object(compiler))
    if form == "libpark.a":
        return (HEADERS, os.environ["STATIC"])
    return (HEADERS, SHARED, f"-Wl,-rpath,{SHARED.parent}")


@functools.cache
def build(source: str, *arguments: str | Path, compiler: str = "gcc") -> Path:
    output = place.directory / f"{Path(source).stem}-{build.cache_info().misses}"
    place.run(compiler, "-O2", "-pthread", HERE / source, *arguments, "-o", output)
    return output


def library(source: str, *arguments: str | Path) -> Path:
    return build(source, "-fPIC", "-shared", *arguments)


def copies(file: Path, count: int) -> list[Path]:
    return [Path(shutil.copy(file, f"{file}.{number}")) for number in range(count)]


def watched(*command: str | Path) -> str:
    """A hang ends with status 124, and the failure names the command."""
    return place.run("timeout", "60", *command)


class PlugIns(unittest.TestCase):
    def each_form(self, mode: str, count: int) -> None:
        for form in ("libpark.a", "park.c"):
            with self.subTest(form):
                watched(build("host.c"), mode, *copies(library("plugin.c", *linked(form)), count))

    def test_any_number_load_and_unload(self) -> None:
        self.each_form("all", 64)

    def test_they_reload_without_end(self) -> None:
        self.each_form("reload", 2)

    def test_two_copies_never_give_a_recursive_mutex_two_owners(self) -> None:
        self.each_form("compete", 2)

    def test_their_first_use_of_tls_allocates_on_an_aligned_stack_that_unwinds(self) -> None:
        preload = f"LD_PRELOAD={library('aligned_malloc.c')}"
        for form in ("libpark.a", "park.c"):
            with self.subTest(form):
                plugins = copies(library("plugin.c", *linked(form)), 2)
                watched("env", preload, build("host.c"), "compete", *plugins)

    def test_each_shared_library_loads_after_static_tls_has_run_out(self) -> None:
        fillers = copies(library("module.c", "-ftls-model=initial-exec"), 200)
        loop = Path(os.environ.get("LIBPARK_LOOP", SHARED))
        for more in ((), ("-Wl,--no-as-needed", loop, f"-Wl,-rpath,{loop.parent}")):
            with self.subTest(more):
                plugin = library("plugin.c", *linked("libpark.so"), *more)
                watched(build("host.c"), "late", plugin, *fillers)


class Allocators(unittest.TestCase):
    def test_one_that_is_built_on_libpark_outlasts_the_loading_of_modules_with_tls(self) -> None:
        modules = copies(library("module.c"), 50)
        for form in ("libpark.so", "libpark.a", "park.c"):
            for lock in ("-DPLAIN", "-DRECURSIVE"):
                with self.subTest(form=form, lock=lock):
                    preload = f"LD_PRELOAD={library('allocator.c', lock, *linked(form))}"
                    self.assertEqual(watched("env", preload, build("host.c"), "allocate", *modules),
                                     "used\n")

    def test_one_with_a_recursive_mutex_runs_under_a_clock_that_allocates(self) -> None:
        watched(build("allocating_clock.c", *linked("libpark.so")))


class Fibers(unittest.TestCase):
    FLAGS = ((), ("-fPIC",), ("-flto",), ("-fPIC", "-flto"))

    def test_one_that_holds_no_lock_moves_between_threads(self) -> None:
        for flags in self.FLAGS:
            for form in ("park.c",) if "-flto" in flags else ("libpark.so", "libpark.a"):
                with self.subTest(form=form, flags=flags):
                    watched(build("fiber.c", *linked(form), *flags))

    @needs(CROSS, QEMU[0])
    def test_it_does_so_on_aarch64(self) -> None:
        for flags in self.FLAGS:
            with self.subTest(flags=flags):
                watched(*QEMU, build("fiber.c", *linked("park.c", CROSS), *flags, compiler=CROSS))


class Clocks(unittest.TestCase):
    @needs("faketime")
    def test_untimed_calls_finish_and_waiters_sleep_whatever_the_clock_does(self) -> None:
        program = build("untimed.c", *linked("libpark.so"))
        for clock in ("+1d", "-1d", "2020-01-01 00:00:00", "+0 x1000"):
            with self.subTest(clock):
                error, cpu_ms = map(int, watched("faketime", "-m", "-f", clock, program).split())
                self.assertGreater(abs(error), 100)
                self.assertLess(cpu_ms, 100)


if __name__ == "__main__":
    unittest.main()
