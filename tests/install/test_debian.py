"""The Debian packages, unpacked under a temporary root once their source is gone."""

import os
import platform
import re
import shlex
import shutil
import unittest
from pathlib import Path

import manual
import package
from installation import (README_OUTPUT, ROOT, VERSION, Installation, Workplace, needs,
                          readme_example, scratch)

TARBALL = Path(os.environ["PARK_SOURCES"], f"libpark-{VERSION}.tar.gz")

ON_AMD64 = unittest.skipUnless(platform.machine() == "x86_64", "capos-boot is for amd64")

# The other suites test optimised code.
QUICK_BUILD = {"DEB_BUILD_OPTIONS": "noopt noautodbgsym", "CC": "cc",
               "DPKG_DEB_COMPRESSOR_TYPE": "none"}

LOOP_PROGRAM = """
#include <park/loop.h>
#include <stdio.h>
static park_poll greet(park_task *task, void *text) {
    (void)task;
    puts(text);
    return PARK_TASK_DONE;
}
int main(void) {
    park_loop *loop;
    if (park_loop_create(&loop, 0, 0) || park_loop_spawn(loop, greet, NULL, "polled", NULL))
        return 1;
    return park_loop_run(loop);
}
"""

STUCK_PROGRAM = """#include <pthread.h>
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int main(void) {
    while (pthread_mutex_lock(&lock) == 0) {}
}
"""


@needs("dpkg-buildpackage", "dh")
class Packages(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        directory = scratch(cls.addClassCleanup)
        place = Workplace(directory)
        cls.root = directory / "root"
        cls.depends = {}
        for file in package.debian_packages(TARBALL, directory, QUICK_BUILD):
            cls.depends[file.name.partition("_")[0]] = place.run("dpkg-deb", "-f", file, "Depends")
            place.run("dpkg-deb", "--extract", file, cls.root)
        shutil.rmtree(directory / "debian-build")
        libdir = next(cls.root.glob("usr/lib/*/libpark.so.0")).parent
        cls.installed = Installation(directory, cls.root / "usr", libdir,
                                     PKG_CONFIG_SYSROOT_DIR=str(cls.root))

    def tool(self, name: str, *arguments: str | Path) -> str:
        return self.installed.run(self.root / "usr/bin" / name, *arguments)

    def test_each_package_depends_on_what_it_needs(self) -> None:
        self.assertRegex(self.depends["libpark0"], r"\Alibc6 \(.*\)\n\Z")
        self.assertRegex(self.depends["libpark-loop0"], "libpark0.*liburing2")
        self.assertIn(f"libpark0 (= {VERSION}-1)", self.depends["libpark-dev"])
        self.assertRegex(self.depends["park-tools"], "libdw1.*libpark0")

    def test_the_readme_example_runs(self) -> None:
        self.assertEqual(self.installed.run(self.installed.compile("readme.c", readme_example())),
                         README_OUTPUT)

    def test_a_loop_runs_through_pkg_config(self) -> None:
        program = self.installed.compile("loop.c", LOOP_PROGRAM, package="libpark-loop")
        self.assertEqual(self.installed.run(program), "polled\n")

    def test_every_function_of_the_loop_is_declared_on_its_page(self) -> None:
        names = self.installed.declared("loop.h", "-DPARK_NO_INLINE")
        names -= self.installed.declared("detail/runtime.h")
        self.assertIn("park_loop_run", names)
        for name in names:
            self.assertRegex(self.installed.man_page(name), rf"\\fB.*\b{name}\(")

    @needs("cmake")
    def test_a_loop_runs_through_cmake(self) -> None:
        manual = (ROOT / "docs/installing.md").read_text()
        project = re.search(r"^```cmake\n(.*?)^```", manual, re.M | re.S)[1]
        self.installed.write("cmake/CMakeLists.txt", project.replace("park::park", "park::loop")
                             .replace("REQUIRED", "REQUIRED COMPONENTS loop"))
        self.installed.write("cmake/app.c", LOOP_PROGRAM)
        self.installed.run("cmake", "-GNinja", "-Scmake", "-Bcmake/build",
                           f"-DCMAKE_PREFIX_PATH={self.root}/usr", PKG_CONFIG_SYSROOT_DIR="")
        self.installed.run("cmake", "--build", "cmake/build")
        self.assertEqual(self.installed.run("cmake/build/app"), "polled\n")

    def test_every_tool_has_help_a_version_and_a_man_page(self) -> None:
        for name in os.listdir(self.root / "usr/bin"):
            with self.subTest(name):
                self.assertRegex(self.tool(name, "--help"), f"[Uu]sage: {name}")
                self.assertIn(VERSION, self.tool(name, "--version"))
                self.assertTrue((self.root / f"usr/share/man/man1/{name}.1.gz").exists())

    def test_park_stress_passes(self) -> None:
        self.assertIn("mutex", self.tool("park-stress", "mutex", "--seconds", "0.02"))

    def test_park_run_finds_its_libraries_and_a_deadlock(self) -> None:
        self.installed.write("stuck.c", STUCK_PROGRAM)
        self.installed.run("cc", "-g", "stuck.c", "-o", "stuck")
        park_run = self.root / "usr/bin/park-run"
        maps = self.installed.run(park_run, "--profile", "cat", "/proc/self/maps",
                                  LD_LIBRARY_PATH="")
        self.assertIn(f"{self.installed.libdir.resolve()}/libpark-pthread.so", maps)
        done = self.installed.attempt(park_run, "--deadlock", "./stuck", LD_LIBRARY_PATH="")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("stuck.c:4", done.stderr)

    @needs("qemu-system-x86_64")
    @ON_AMD64
    def test_capos_boot_runs_the_readme_example_and_a_bundled_program(self) -> None:
        boot = ("capos-boot", "--timeout", "120")
        self.assertEqual(self.tool(*boot, self.installed.write("guest.c", readme_example())),
                         README_OUTPUT)
        self.assertIn("passed", self.tool(*boot, "park-stress", "mutex", "--rounds", "1"))

    @needs("qemu-system-x86_64")
    @ON_AMD64
    def test_capos_boot_names_the_frames_of_a_panic(self) -> None:
        done = self.installed.attempt(self.root / "usr/bin/capos-boot", "--drill", "panic")
        self.assertRegex(done.stderr, r"#0 .* at \S*kernel/x86_64/\S+:\d+")
        self.assertNotIn("debian-build", done.stderr)

    @ON_AMD64
    def test_the_manuals_blocks_for_the_guest_compile(self) -> None:
        flags = shlex.split(self.tool("capos-boot", "--cflags"))
        known_good = manual.blocks_of("known", "```c\nputs(park_version());\n```")
        for block in [*known_good, *(block for block in manual.blocks() if block.is_for_guest)]:
            files = [self.installed.write(f"block{number}.c", reading)
                     for number, reading in enumerate(block.readings(manual.GUEST_HEADERS))]
            tries = [self.installed.attempt("cc", "-fsyntax-only", *manual.WARNINGS, *flags, file)
                     for file in files]
            with self.subTest(str(block)):
                self.assertIn(0, [each.returncode for each in tries],
                              "".join(each.stderr for each in tries))
                if block.is_program:
                    self.tool("capos-boot", "--output", "block.elf", files[0])

    @needs("gdb")
    def test_gdb_loads_its_script_with_the_stripped_library(self) -> None:
        # gdb looks for the script under the library's whole path, which here begins with the root.
        scripts = self.installed.directory / "auto-load"
        link = scripts / self.root.resolve().relative_to("/")
        link.parent.mkdir(parents=True)
        link.symlink_to(self.root / "usr/share/gdb/auto-load")
        program = self.installed.compile("debugged.c", readme_example(), "-g")
        output = self.installed.run(
            "gdb", "-nx", "-batch", "-iex", f"set auto-load scripts-directory {scripts}",
            "-iex", f"set auto-load safe-path {self.installed.directory}", "-ex", "start",
            "-ex", "print lock", "-ex", "info parked", program)
        self.assertIn("park_mutex (unlocked)\nNobody is parked.\n", output)


if __name__ == "__main__":
    unittest.main()
