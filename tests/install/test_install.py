"""The installed library, as a program outside the checkout meets it."""

import os
import re
import shutil
import tempfile
import unittest
from pathlib import Path

from installation import ROOT, Installation

HERE = Path(__file__).resolve().parent
BACKEND = os.environ["PARK_BACKEND"]
VERSION = os.environ["PARK_VERSION"]

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wsign-conversion", "-Wshadow",
          "-Wundef", "-Wcast-qual", "-Wcast-align", "-Werror")
STRICT_C = ("-xc", "-std=c11", "-Wstrict-prototypes", "-Wmissing-prototypes", *STRICT)
STRICT_CXX = ("-xc++", "-std=c++17", "-Wzero-as-null-pointer-constant", *STRICT)

# The last few allocate on their caller's behalf.
ALLOCATOR = re.compile(r"alloc|memalign|^free$|mmap|brk$|strn?dup|printf|fopen|dlsym|tls_get_addr")

installed = None  # every test shares the one that setUpModule makes


def setUpModule() -> None:
    global installed
    directory = tempfile.TemporaryDirectory(prefix="libpark-install-")
    unittest.addModuleCleanup(directory.cleanup)
    installed = Installation(Path(directory.name), BACKEND)


def headers_under(include: Path) -> list[str]:
    return sorted(str(path.relative_to(include)) for path in include.glob("park/**/*.h"))


def needs(compiler: str):
    return unittest.skipUnless(shutil.which(compiler), f"there is no {compiler}")


class Installing(unittest.TestCase):
    def test_the_build_saw_no_criterion_and_no_cxx(self) -> None:
        self.assertRegex(installed.setup_log, "criterion found: NO")
        self.assertNotIn("C++ compiler", installed.setup_log)

    def test_every_header_is_installed(self) -> None:
        self.assertEqual(headers_under(installed.prefix / "include"),
                         headers_under(ROOT / "include"))

    def test_pkg_config_has_the_version_and_points_into_the_prefix(self) -> None:
        self.assertEqual(installed.pkg_config("--modversion"), [VERSION])
        self.assertIn(f"-I{installed.prefix}/include", installed.pkg_config("--cflags"))
        self.assertIn(f"-L{installed.prefix}/lib", installed.pkg_config("--libs"))

    def test_the_installed_stress_tool_passes(self) -> None:
        stress = installed.prefix / "bin/park-stress"
        self.assertIn("mutex", installed.run(stress, "--threads", "3", "--seconds", "0.02"))


class Programs(unittest.TestCase):
    def run_linked_both_ways(self, name: str, source: str) -> list[str]:
        shared = installed.compile(f"shared-{name}", source)
        self.assertIn("libpark.so.0", installed.needed(shared))
        static = installed.compile(f"static-{name}", source, "-static")
        self.assertEqual(installed.needed(static), [])
        return [installed.run(shared), installed.run(static)]

    def run_consumer(self, name: str, *flags: str, compiler: str = "cc") -> set[str]:
        """Returns what the program imports."""
        program = installed.compile(name, (HERE / "consumer.c").read_text(), *flags,
                                    compiler=compiler)
        self.assertEqual(installed.run(program), f"{VERSION} {BACKEND}\n")
        return installed.imports(program)

    def test_the_readme_example_prints_a_line(self) -> None:
        example = re.search(r"^```c\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
        self.assertIsNotNone(example, "README.md has no C block")
        for output in self.run_linked_both_ways("readme.c", example[1]):
            self.assertRegex(output, r"\A.+\n\Z")

    def test_every_example_of_the_manual_runs(self) -> None:
        examples = sorted(ROOT.glob("docs/examples/*.c"))
        self.assertTrue(examples, "docs/examples has no C file")
        for example in examples:
            with self.subTest(example.name):
                self.run_linked_both_ways(example.name, example.read_text())

    def test_fast_paths_are_inline_by_default(self) -> None:
        imports = self.run_consumer("inline.c")
        self.assertIn("park_mutex_lock_slow", imports)
        self.assertNotIn("park_mutex_lock", imports)

    def test_park_no_inline_calls_the_exported_copies(self) -> None:
        imports = self.run_consumer("no-inline.c", "-DPARK_NO_INLINE")
        self.assertIn("park_mutex_lock", imports)
        self.assertEqual([name for name in imports if name.endswith("_slow")], [])

    def test_a_static_program_has_every_primitive(self) -> None:
        self.run_consumer("static.c", "-static")
        self.run_consumer("static-no-inline.c", "-static", "-DPARK_NO_INLINE")

    @needs("c++")
    def test_a_cxx_program_links(self) -> None:
        self.assertIn("park_mutex_lock_slow", self.run_consumer("cxx.cc", compiler="c++"))


class Headers(unittest.TestCase):
    def compile_each_alone(self, compiler: str, flags: tuple[str, ...]) -> None:
        files = []
        for header in headers_under(installed.prefix / "include"):
            files.append(installed.directory / f"only-{header.replace('/', '-')}.c")
            files[-1].write_text(f"#include <{header}>\n#include <{header}>\nextern int used;\n")
        for mode in ("-UPARK_NO_INLINE", "-DPARK_NO_INLINE"):
            installed.run(compiler, "-fsyntax-only", *flags, mode,
                          *installed.pkg_config("--cflags"), *files)

    @needs("gcc")
    def test_each_compiles_alone_as_c11_with_gcc(self) -> None:
        self.compile_each_alone("gcc", STRICT_C)

    @needs("g++")
    def test_each_compiles_alone_as_cxx17_with_gcc(self) -> None:
        self.compile_each_alone("g++", STRICT_CXX)

    @needs("clang")
    def test_each_compiles_alone_as_c11_with_clang(self) -> None:
        self.compile_each_alone("clang", STRICT_C)

    @needs("clang++")
    def test_each_compiles_alone_as_cxx17_with_clang(self) -> None:
        self.compile_each_alone("clang++", STRICT_CXX)


class SharedLibrary(unittest.TestCase):
    def declared(self, *flags: str) -> set[str]:
        """The functions and variables that the headers leave for the linker to find."""
        code = installed.run("cc", "-E", "-P", *flags, *installed.pkg_config("--cflags"),
                             installed.prefix / "include/park/park.h")
        function = r"\b(park_\w+)\s*\((?!\s*\*\w+\)\s*\()"
        inline = re.findall(r"\bstatic inline\b[^;{]*?" + function, code)
        variables = re.findall(r"\bextern\b[^;{]*\b(park_\w+)\s*(?:\[[^;]*\])?;", code)
        return set(re.findall(function, code)).difference(inline).union(variables)

    def test_it_needs_libc_alone(self) -> None:
        needed = installed.needed(installed.shared_library)
        self.assertEqual([name for name in needed if not name.startswith("ld-")], ["libc.so.6"])

    def test_it_imports_no_allocator(self) -> None:
        imports = installed.imports(installed.shared_library)
        self.assertIn("abort", imports)
        self.assertEqual([name for name in imports
                          if ALLOCATOR.search(name) and not name.startswith("__sanitizer_")], [])

    def test_it_exports_exactly_what_the_headers_declare(self) -> None:
        exports = installed.symbols(installed.shared_library, "defined")
        self.assertEqual({symbol.partition("@")[0] for symbol in exports} - {"park_debug_layout"},
                         self.declared() | self.declared("-DPARK_NO_INLINE"))

    def test_every_export_is_versioned(self) -> None:
        exports = installed.symbols(installed.shared_library, "defined")
        self.assertTrue(exports)
        self.assertEqual([symbol for symbol in exports if "@@" not in symbol], [])

    def test_dlopen_serves_a_thread_that_is_older_than_the_library(self) -> None:
        installed.run("cc", "-Wall", "-Wextra", "-Werror", "-pthread", HERE / "loader.c",
                      *installed.pkg_config("--cflags"), "-ldl", "-o", "loader")
        self.assertNotIn("libpark.so.0", installed.needed(installed.directory / "loader"))
        installed.run("./loader", installed.shared_library)


if __name__ == "__main__":
    unittest.main()
