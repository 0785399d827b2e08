"""libpark inside another project: as a meson subproject, and as two files."""

import os
import re
import unittest
from pathlib import Path

from installation import README_OUTPUT, ROOT, VERSION, Workplace, needs, readme_example, scratch

HERE = Path(__file__).resolve().parent
REPOSITORY = Path(os.environ["PARK_SOURCES"], "libpark")

RACE = """
#include "park/park.h"
#include <pthread.h>
static park_mutex locks[2];
static int count, turn;
static void *add(void *lock) {
    park_mutex_lock(lock);
    count++;
    park_mutex_unlock(lock);
    park_stat(PARK_STAT_PARKS); /* takes the locks of the lot, which must order nothing */
    __atomic_store_n(&turn, 1, __ATOMIC_RELAXED);
    return 0;
}
int main(int argc, char **argv) {
    pthread_t thread;
    pthread_create(&thread, 0, add, &locks[0]);
    while (!__atomic_load_n(&turn, __ATOMIC_RELAXED)) {}
    park_stat(PARK_STAT_PARKS);
    add(&locks[argc - 1]);
    return pthread_join(thread, 0);
}
"""


def from_the_manual(first_line: str) -> str:
    manual = (ROOT / "docs/installing.md").read_text()
    return re.search(rf"^```\w+\n(# {re.escape(first_line)}\n.*?)^```", manual, re.M | re.S)[1]


class Subproject(unittest.TestCase):
    def test_a_wrap_file_brings_the_library_and_nothing_else(self) -> None:
        parent = Workplace(scratch(self.addCleanup))
        parent.write("app.c", readme_example())
        parent.write("meson.build", from_the_manual("meson.build"))
        wrap = "subprojects/libpark.wrap"
        parent.write(wrap, re.sub("url = .*", f"url = {REPOSITORY.as_uri()}",
                                  from_the_manual(wrap)))
        parent.run("meson", "setup", "build", "--force-fallback-for=libpark")
        parent.run("ninja", "-C", "build")
        self.assertEqual(parent.run("build/app"), README_OUTPUT)

        built = (parent.directory / "build/subprojects/libpark").rglob("*.o")
        self.assertEqual({path.parent.name for path in built}, {"libpark.a.p"})
        self.assertEqual(parent.run("meson", "introspect", "--tests", "build").strip(), "[]")


class Amalgamation(unittest.TestCase):
    STRICT = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wundef",
              "-Wmissing-prototypes", "-Werror")

    @classmethod
    def setUpClass(cls) -> None:
        cls.place = Workplace(scratch(cls.addClassCleanup))
        cls.place.run(ROOT / "tools/dev", "amalgamate", "--output", "park")
        cls.place.run("cc", *cls.STRICT, "-fPIC", "-c", "park/park.c")

    def run_program(self, *arguments: str | Path, compiler: str = "cc") -> str:
        self.place.run(compiler, "-I.", "-pthread", *arguments, "-o", "app")
        return self.place.run("./app")

    def test_it_is_two_files_and_a_name_for_cxx(self) -> None:
        self.assertEqual(sorted(os.listdir(self.place.directory / "park")),
                         ["park.c", "park.h", "park.hpp"])

    def test_the_readme_example_runs(self) -> None:
        source = self.place.write("readme.c", readme_example())
        self.assertEqual(self.run_program(source, "park.o"), README_OUTPUT)

    def test_every_primitive_works(self) -> None:
        self.assertEqual(self.run_program(HERE / "consumer.c", "park.o"), f"{VERSION} futex\n")

    @needs("clang")
    def test_every_primitive_works_with_clang_and_the_posix_backend(self) -> None:
        self.assertEqual(self.run_program(*self.STRICT, "-DPARK_POSIX_BACKEND", "-DPARK_NO_INLINE",
                                          HERE / "consumer.c", "park/park.c", compiler="clang"),
                         f"{VERSION} posix\n")

    @needs("c++")
    def test_it_has_the_cxx_types_on_request(self) -> None:
        source = self.place.write("app.cpp", '#include "park/park.h"\n'
                                  "int main() { park::mutex m; std::lock_guard held(m); }\n")
        self.assertEqual(self.run_program("-DPARK_WITH_CXX", source, "park.o", compiler="c++"), "")

    @needs("c++")
    def test_the_usual_cxx_header_works_even_after_the_c_header(self) -> None:
        for first in ("", "#include <park/park.h>\n"):
            source = self.place.write("usual.cpp", f"{first}#include <park/park.hpp>\n"
                                      "int main() { park::mutex m; std::lock_guard held(m); }\n")
            self.assertEqual(self.run_program(source, "park.o", compiler="c++"), "")

    @needs("c++")
    def test_a_timed_shared_mutex_in_cxx_aborts_where_it_cannot_cross_processes(self) -> None:
        source = self.place.write("refused.cpp", '#include "park/park.h"\nint main() { return '
                                  "park::interprocess_mutex()"
                                  ".try_lock_for(std::chrono::hours(1)); }\n")
        self.place.run("cc", "-DPARK_POSIX_BACKEND", "-c", "park/park.c", "-o", "posix.o")
        with self.assertRaisesRegex(AssertionError, "status -6:\n.*cannot share this memory"):
            self.run_program("-DPARK_WITH_CXX", source, "posix.o", compiler="c++")

    def test_it_exports_what_the_library_does(self) -> None:
        self.place.run("cc", "-shared", "park.o", "-o", "vendored.so")
        self.assertEqual(self.place.names(Path("vendored.so"), "defined"),
                         self.place.names(Path(os.environ["LIBPARK"]), "defined"))

    def test_thread_sanitizer_sees_the_applications_locks_and_not_the_lots(self) -> None:
        self.run_program("-fsanitize=thread", self.place.write("race.c", RACE), "park.o")
        self.assertIn("data race", self.place.attempt("./app", "with another lock").stderr)


if __name__ == "__main__":
    unittest.main()
