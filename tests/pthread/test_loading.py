"""test_loading.py PRELOAD LIBPARK POSIX_TESTS EARLY_PROGRAM DISPLACER: symbols and start-up."""

import ctypes.util
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

PRELOAD, LIBPARK, POSIX_TESTS, EARLY_PROGRAM, DISPLACER = (
    str(Path(path).resolve()) for path in sys.argv[1:])

FAMILIES = re.compile(r"_*(pthread_(mutex_|cond_|rwlock_|barrier_|once|atfork)|mtx_|cnd_|call_once"
                      r"|register_atfork|Fork$)")
# They act only on robust and priority-ceiling mutexes, which stay glibc's.
LEFT_TO_GLIBC = re.compile(r"pthread_mutex_(consistent|[gs]etprioceiling)")


def run(command, **environment):
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True,
                          text=True, timeout=120)
    if done.returncode != 0 or "cannot be preloaded" in done.stderr:
        raise AssertionError(f"{command} ended with {done.returncode}:\n{done.stderr[-2000:]}")
    return done


def is_replaced(symbol):
    return FAMILIES.match(symbol) and not LEFT_TO_GLIBC.match(symbol)


def functions(library):
    """As name@version, or name@@version for the default one."""
    lines = run(["nm", "-D", "--defined-only", "--with-symbol-versions", library]).stdout
    return set(re.findall(r" [TWi] (\S+)", lines))


def glibc():
    return re.search(r"libc\.so\S* => (\S+)", run(["ldd", PRELOAD]).stdout)[1]


class Symbols(unittest.TestCase):
    def test_it_exports_every_version_that_glibc_has_and_otherwise_only_libpark(self):
        wanted = {symbol for symbol in functions(glibc()) if is_replaced(symbol.partition("@")[0])}
        self.assertGreater(len(wanted), 80)
        self.assertEqual(functions(PRELOAD), wanted | functions(LIBPARK))

    def test_every_import_of_the_posix_tests_binds_to_it(self):
        trace = run([POSIX_TESTS, "--list"], LD_PRELOAD=PRELOAD, LD_BIND_NOW="1",
                    LD_DEBUG="bindings").stderr
        bindings = re.findall(rf"file {re.escape(POSIX_TESTS)} .* to (\S+) .*`(\w+)'", trace)
        providers = {symbol: library for library, symbol in bindings if is_replaced(symbol)}
        self.assertEqual(set(providers.values()), {PRELOAD})
        # So the tests also call each function that a new program can.
        current = {symbol.partition("@")[0] for symbol in functions(PRELOAD)
                   if "@@GLIBC" in symbol and not symbol.startswith("__")}
        self.assertEqual(current - set(providers), set())

    def test_it_imports_no_allocator_and_nothing_that_it_replaces(self):
        imports = re.findall(r" U (\w+)", run(["nm", "-D", "--undefined-only", PRELOAD]).stdout)
        self.assertIn("dlvsym", imports)
        self.assertEqual([name for name in imports
                          if is_replaced(name) or re.search("alloc|memalign|mmap|^free", name)], [])


class StartUp(unittest.TestCase):
    def test_the_program_is_right_on_glibc(self):
        run([EARLY_PROGRAM], EARLY_FORKS_FIRST="1")

    def test_a_constructor_can_fork_before_any_handler_is_registered(self):
        run([EARLY_PROGRAM], LD_PRELOAD=PRELOAD, EARLY_FORKS_FIRST="1")
        run([EARLY_PROGRAM], LD_PRELOAD=f"{PRELOAD} {DISPLACER}", EARLY_FORKS_FIRST="1")

    def test_the_first_constructor_can_lock_and_its_fork_handler_finds_the_lot_reset(self):
        trace = run([EARLY_PROGRAM], LD_PRELOAD=f"{PRELOAD} {DISPLACER}", LD_DEBUG="files").stderr
        order = re.findall(r"calling init: \S*(early|park-pthread)\.so", trace)
        self.assertEqual(order, ["early", "park-pthread"])

    def test_libpark_so_does_not_reset_the_lot_a_second_time(self):
        run([EARLY_PROGRAM], LD_PRELOAD=f"{PRELOAD} {LIBPARK}")
        run([EARLY_PROGRAM], LD_PRELOAD=f"{PRELOAD} {LIBPARK} {DISPLACER}")

    def test_jemalloc_may_come_before_or_after_it(self):
        jemalloc = ctypes.util.find_library("jemalloc")
        if not jemalloc:
            self.skipTest("install libjemalloc2")
        orders = [f"{PRELOAD} {jemalloc}", f"{jemalloc} {PRELOAD}"]
        for order in orders + [f"{order} {DISPLACER}" for order in orders]:
            for options in ("narenas:1", "background_thread:true"):
                with self.subTest(order=order, options=options):
                    done = run([EARLY_PROGRAM], LD_PRELOAD=order,
                               MALLOC_CONF=f"{options},stats_print:true,stats_print_opts:gmdablxe")
                    self.assertIn("End jemalloc statistics", done.stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
