"""The ways in on Windows, with mingw-w64 and under wine."""

import json
import os
import re
import shutil
import unittest
from pathlib import Path

from installation import README_OUTPUT, VERSION, Workplace, needs, readme_example, scratch
from routes import CONSUMER, STRICT, from_the_manual, with_two_files, write_subdirectory_project

BUILD = Path(os.environ["PARK_BUILD"])
TIMED = Path(__file__).with_name("timed.c")
GCC = "x86_64-w64-mingw32-gcc-win32"
WINE = {name: value for name, value in os.environ.items()
        if name in ("WINEPREFIX", "WINEDEBUG", "WINEDLLOVERRIDES")}
MSVC_MODE = ("clang", "--driver-mode=cl", "--target=x86_64-pc-windows-msvc", "/W4", "/WX", "/GS-",
             "/Zl", "/clang:-ffreestanding", "/c")


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.place = Workplace(scratch(cls.addClassCleanup), **WINE)
        cls.place.run("ninja", "-C", BUILD, "docs/man3", "docs/man7")
        cls.place.run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir",
                      cls.place.directory / "root")
        cls.prefix = cls.place.directory / "root/usr/local"
        shutil.copy(cls.prefix / "bin/libpark-0.dll", cls.place.directory)

    def flags(self, *options: str) -> list[str]:
        return self.place.run("pkg-config", "--define-prefix", *options, "libpark",
                              PKG_CONFIG_LIBDIR=str(self.prefix / "lib/pkgconfig")).split()

    def imports(self, file: str | Path) -> str:
        return " ".join(re.findall(r"DLL Name: (\S+)",
                                   self.place.run("x86_64-w64-mingw32-objdump", "-p", file)))

    def stress(self, *arguments: str):
        return self.place.attempt("wine", self.prefix / "bin/park-stress.exe", *arguments)

    def test_one_object_links_with_the_dll_and_with_the_static_library(self) -> None:
        self.place.run(GCC, *STRICT, *self.flags("--cflags"), "-O2", "-c", CONSUMER, "-o", "app.o")
        threads = "-l:libwinpthread.a"
        self.place.run(GCC, "app.o", *self.flags("--libs"), threads, "-o", "dynamic.exe")
        self.place.run(GCC, "app.o", "-static", *self.flags("--libs", "--static"), threads,
                       "-o", "static.exe")
        for program in ("dynamic.exe", "static.exe"):
            self.assertEqual(self.place.run("wine", program), f"{VERSION} windows\n")
            self.assertEqual("libpark" in self.imports(program), program == "dynamic.exe")

    def test_the_dll_needs_no_dll_of_the_compiler(self) -> None:
        self.assertNotRegex(self.imports("libpark-0.dll"), r"\blib")

    @needs("clang")
    def test_an_object_from_clangs_msvc_mode_runs_with_the_dll(self) -> None:
        include = f"/I{self.prefix}/include"
        self.place.run(*MSVC_MODE, include, "/O2", "/Fomsvc.obj", "--", TIMED)
        self.place.run(GCC, "msvc.obj", *self.flags("--libs"), "-o", "msvc.exe")
        self.place.run("wine", "msvc.exe")
        headers = sorted(self.prefix.glob("include/park/*.h"))
        every = self.place.write("every.c", "".join(f'#include "{name}"\n' for name in headers))
        for language in (["/TC"], ["/TP", "/std:c++17"]):
            self.place.run(*MSVC_MODE, include, *language, "--", every)

    @needs("clang")
    def test_microsofts_own_compiler_is_told_to_use_clang_cl(self) -> None:
        done = self.place.attempt(*MSVC_MODE, f"/I{self.prefix}/include", "/U__clang__",
                                  "--", TIMED)
        self.assertIn("use clang-cl", done.stderr)

    def test_park_stress_leaves_out_what_needs_signals(self) -> None:
        done = self.stress("--hostile", "--json", "--rounds=2", "mutex-timed")
        self.assertEqual(done.returncode, 0, done.stderr)
        report = json.loads(done.stdout)
        self.assertEqual(report["conditions"], ["busy-neighbours"])
        self.assertEqual(report["scenarios"][0]["signals"], 0)
        self.assertIn("--stop-threads is left out: it needs signals, and Windows has none",
                      done.stderr)
        for option in ("--pthread", "--clobber-errno", "--frozen-clock"):
            done = self.stress(option)
            self.assertEqual(done.returncode, 2)
            self.assertIn(f"{option} cannot be used: it needs ", done.stderr)

    @needs("cmake", "make")
    def test_find_package(self) -> None:
        self.place.write("CMakeLists.txt", from_the_manual("find_package"))
        self.assertEqual(cmake_and_run(self.place, f"-DCMAKE_PREFIX_PATH={self.prefix}"),
                         README_OUTPUT)


def cmake_and_run(place: Workplace, *options: str) -> str:
    """The program goes beside the DLL."""
    place.write("app.c", readme_example())
    place.run("cmake", "-S", ".", "-B", "build", "-DCMAKE_SYSTEM_NAME=Windows",
              f"-DCMAKE_RUNTIME_OUTPUT_DIRECTORY={place.directory}", *options, CC=GCC)
    place.run("cmake", "--build", "build")
    return place.run("wine", "app.exe")


class Vendored(unittest.TestCase):
    def test_the_two_files_pick_the_windows_backend(self) -> None:
        place = with_two_files(type(self), **WINE)
        place.run(GCC, *STRICT, "-I.", CONSUMER, "park/park.c", "-lsynchronization", "-static",
                  "-pthread", "-o", "app.exe")
        self.assertEqual(place.run("wine", "app.exe"), f"{VERSION} windows\n")

    @needs("cmake", "make")
    def test_add_subdirectory_builds_a_dll(self) -> None:
        place = Workplace(scratch(self.addCleanup), **WINE)
        write_subdirectory_project(place)
        self.assertEqual(cmake_and_run(place, "-DBUILD_SHARED_LIBS=ON"), README_OUTPUT)


if __name__ == "__main__":
    unittest.main()
