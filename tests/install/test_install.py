"""The `meson dist` tarball, built with only a C compiler and installed in a temporary prefix."""

import os
import re
import shutil
import unittest
from pathlib import Path

from installation import (README_OUTPUT, ROOT, VERSION, Installation, needs, readme_example,
                          scratch)

HERE = Path(__file__).resolve().parent
TARBALL = Path(os.environ["PARK_SOURCES"], f"libpark-{VERSION}.tar.gz")
C_TOOLCHAIN = ("cc", "as", "ld", "ar", "nm", "readelf", "meson", "ninja", "sh", "rm")

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wsign-conversion", "-Wshadow",
          "-Wundef", "-Wcast-qual", "-Wcast-align", "-Werror")
STRICT_C = ("-xc", "-std=c11", "-Wstrict-prototypes", "-Wmissing-prototypes", *STRICT)
STRICT_CXX = ("-xc++", "-std=c++17", "-Wzero-as-null-pointer-constant", *STRICT)

# The last few allocate on their caller's behalf.
ALLOCATOR = re.compile(r"alloc|memalign|^free$|mmap|brk$|strn?dup|printf|fopen|tls_get_addr")

installed = None  # every test shares the one that setUpModule makes
setup_log = ""


def setUpModule() -> None:
    global installed, setup_log
    directory = scratch(unittest.addModuleCleanup)
    installed = Installation(directory, directory / "prefix", directory / "prefix/lib")
    shutil.unpack_archive(TARBALL, directory / "source")

    # With no pkg-config, cmake, python3 or c++ on the PATH, meson can find no more than it needs.
    tools = directory / "toolchain"
    tools.mkdir()
    for name in C_TOOLCHAIN:
        (tools / name).symlink_to(shutil.which(name))
    setup_log = installed.run("meson", "setup", "source/build", f"source/libpark-{VERSION}",
                              f"--prefix={installed.prefix}", "--libdir=lib",
                              "--buildtype=plain", PATH=str(tools))
    installed.run("meson", "install", "-C", "source/build", PATH=str(tools))
    # Nothing that is installed may lean on the source or the build.
    shutil.rmtree(directory / "source")


def headers_under(include: Path, suffix: str = ".h") -> list[str]:
    return sorted(str(path.relative_to(include)) for path in include.glob(f"park/**/*{suffix}"))


class Installing(unittest.TestCase):
    def test_the_build_saw_no_criterion_and_no_cxx(self) -> None:
        self.assertRegex(setup_log, "criterion found: NO")
        self.assertNotIn("C++ compiler", setup_log)

    def test_every_header_is_installed_but_that_of_the_loop_which_was_left_out(self) -> None:
        self.assertIn("libpark-loop is left out", setup_log)
        self.assertCountEqual([*headers_under(installed.prefix / "include", ".h*"), "park/loop.h"],
                              headers_under(ROOT / "include", ".h*"))
        self.assertEqual(list(installed.prefix.rglob("*loop*")), [])

    def test_pkg_config_has_the_version_and_points_into_the_prefix(self) -> None:
        self.assertEqual(installed.pkg_config("--modversion"), [VERSION])
        self.assertIn(f"-I{installed.prefix}/include", installed.pkg_config("--cflags"))
        self.assertIn(f"-L{installed.prefix}/lib", installed.pkg_config("--libs"))

    def test_the_installed_stress_tool_passes(self) -> None:
        stress = installed.prefix / "bin/park-stress"
        self.assertIn("mutex", installed.run(stress, "--threads", "3", "--seconds", "0.01",
                                             LD_LIBRARY_PATH=""))

    def test_the_installed_park_run_preloads_the_library_beside_it(self) -> None:
        maps = installed.run(installed.prefix / "bin/park-run", "cat", "/proc/self/maps",
                             LD_LIBRARY_PATH="")
        self.assertIn(f"{installed.libdir.resolve()}/libpark-pthread.so", maps)


class Programs(unittest.TestCase):
    def run_consumer(self, name: str, *flags: str, compiler: str = "cc") -> set[str]:
        """Returns what the program imports."""
        program = installed.compile(name, (HERE / "consumer.c").read_text(), *flags,
                                    compiler=compiler)
        self.assertEqual(installed.run(program), f"{VERSION} futex\n")
        return installed.names(program, "undefined")

    def test_the_readme_example_runs_linked_either_way(self) -> None:
        shared = installed.compile("shared.c", readme_example())
        self.assertIn("libpark.so.0", installed.needed(shared))
        static = installed.compile("alone.c", readme_example(), "-static")
        self.assertEqual(installed.needed(static), [])
        self.assertEqual([installed.run(shared), installed.run(static)], [README_OUTPUT] * 2)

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


@needs("cmake")
class CMake(unittest.TestCase):
    PROJECT = """
        cmake_minimum_required(VERSION 3.19)
        project(app C)
        foreach(request 99 0.99 0...<${version} "${version};COMPONENTS;fibers")
          find_package(park ${request} QUIET)
          if(park_FOUND)
            message(FATAL_ERROR "park ${request} was found")
          endif()
        endforeach()
        find_package(park 0.1 REQUIRED)
        find_package(park ${version} EXACT REQUIRED)
        add_executable(shared app.c)
        target_link_libraries(shared park::park)
        add_executable(static app.c)
        target_link_libraries(static park::park_static)
    """

    def test_find_package_serves_a_prefix_that_was_moved(self) -> None:
        moved = shutil.copytree(installed.prefix, installed.directory / "else where", symlinks=True)
        installed.write("cmake/CMakeLists.txt", self.PROJECT)
        installed.write("cmake/app.c", readme_example())
        installed.run("cmake", "-GNinja", "-Scmake", "-Bcmake/build", f"-Dversion={VERSION}",
                      f"-DCMAKE_PREFIX_PATH={moved}")
        commands = installed.run("cmake", "--build", "cmake/build", "--verbose")
        self.assertNotIn(str(installed.prefix), commands)
        for name in ("shared", "static"):
            program = installed.directory / "cmake/build" / name
            self.assertEqual(installed.run(program, LD_LIBRARY_PATH=""), README_OUTPUT)
            self.assertEqual("libpark.so.0" in installed.needed(program), name == "shared")


@needs("man", "groff")
class Manual(unittest.TestCase):
    def test_man_finds_a_function_on_the_page_of_its_family(self) -> None:
        page = installed.run("man", "park_mutex_lock", MANPATH=f"{installed.prefix}/share/man")
        self.assertIn("void park_mutex_lock(park_mutex *mutex);", page)
        self.assertIn("Aborts if the mutex is not locked.", page)
        self.assertNotRegex(page, "_slow|HAS_PARKED|PARK_INLINE|PARK_LOCKS")

    def test_every_public_function_is_declared_on_its_page(self) -> None:
        names = installed.declared("park.h", "-DPARK_NO_INLINE")
        names -= installed.declared("detail/runtime.h")
        self.assertIn("park_sem_post", names)
        for name in names:
            self.assertRegex(installed.man_page(name), rf"\\fB.*\b{name}\(")

    def test_the_overview_names_every_page(self) -> None:
        overview = installed.run("man", "libpark", MANPATH=f"{installed.prefix}/share/man")
        pages = [page for page in installed.prefix.glob("share/man/man[13]/*")
                 if not page.read_text().startswith(".so ")]
        self.assertIn("park-stress.1", [page.name for page in pages])
        for page in pages:
            self.assertIn(f"{page.stem}({page.suffix[1:]})", overview)

    def test_groff_has_no_warning(self) -> None:
        pages = [page for page in installed.prefix.glob("share/man/man[137]/*")
                 if not page.read_text().startswith(".so ")]
        self.assertLess({"park-stress.1", "park.hpp.3", "libpark.7"}, {page.name for page in pages})
        done = installed.attempt("groff", "-man", "-ww", "-z", "-Tutf8", *pages)
        self.assertEqual((done.returncode, done.stderr), (0, ""))


class Headers(unittest.TestCase):
    """Those of the checkout, where loop.h is too."""

    def check(self, compiler: str, flags: tuple[str, ...], *files: list[str]) -> None:
        """Each file includes its headers twice."""
        paths = [installed.write(f"headers/{number}.c", "".join(
            f"#include <{header}>\n" for header in headers * 2) + "extern int used;\n")
            for number, headers in enumerate(files)]
        installed.run(compiler, "-fsyntax-only", *flags, f"-I{ROOT}/include", *paths)

    def check_together(self, compiler: str, flags: tuple[str, ...], *more: str) -> None:
        headers = headers_under(ROOT / "include")
        self.check(compiler, flags, [*more, *headers])
        self.check(compiler, (*flags, "-DPARK_NO_INLINE"), headers)

    def test_each_compiles_alone(self) -> None:
        self.check("cc", STRICT_C, *([header] for header in headers_under(ROOT / "include")))

    @needs("gcc", "g++")
    def test_gcc_has_no_warning_in_c11_or_cxx17(self) -> None:
        self.check_together("gcc", STRICT_C)
        self.check_together("g++", STRICT_CXX, "park/park.hpp")

    @needs("clang", "clang++")
    def test_clang_has_no_warning_in_c11_or_cxx17(self) -> None:
        self.check_together("clang", (*STRICT_C, "-Wthread-safety"))
        self.check_together("clang++", (*STRICT_CXX, "-Wthread-safety", "-fno-exceptions"),
                            "park/park.hpp")


class SharedLibrary(unittest.TestCase):
    def test_it_needs_libc_alone(self) -> None:
        needed = installed.needed(installed.shared_library)
        self.assertEqual([name for name in needed if not name.startswith("ld-")], ["libc.so.6"])

    def test_it_imports_no_allocator(self) -> None:
        imports = installed.names(installed.shared_library, "undefined")
        self.assertIn("abort", imports)
        self.assertEqual([name for name in imports
                          if ALLOCATOR.search(name) and not name.startswith("__sanitizer_")], [])

    def test_it_exports_exactly_what_the_headers_declare(self) -> None:
        declared = [installed.declared("park.h", mode) for mode in ("-O0", "-DPARK_NO_INLINE")]
        self.assertEqual(installed.names(installed.shared_library, "defined"),
                         {"park_debug_layout"}.union(*declared))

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
