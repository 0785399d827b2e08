"""An installed capos-boot works wherever its prefix is moved, with nothing of the checkout."""

import shlex
import unittest

from booting import BUILD, ROOT, GuestTest, run

HELLO = b"""#include <capos/runtime.h>
#include <park/park.h>
#include <stdio.h>
int main(void) { printf("%u CPUs, %s\\n", cap_process_start_page()->cpus, park_backend_name()); }
"""


class Installed(GuestTest):
    def test_it_compiles_and_boots_from_a_moved_prefix(self) -> None:
        staged = self.scratch() / "staged"
        done = run(["meson", "install", "--no-rebuild", "-C", BUILD, "--destdir", staged])
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        moved = staged.rename(staged.with_name("moved"))
        (installed,) = moved.rglob("capos-boot")
        for path in moved.rglob("*"):
            is_ours = path.stem == "capos-boot" or "capos" in path.parts
            self.assertTrue(is_ours or path.is_dir(), path)
        (licence,) = moved.rglob("musl-copyright")
        self.assertRegex(licence.read_text(), "(?s)Rich Felker.*Permission is hereby granted")
        tool = self.scratch() / "link"
        tool.symlink_to(installed)
        for folder in ROOT, BUILD:
            self.assertNotIn(str(folder), installed.read_text())

        source = self.write("hello.c", HELLO)
        self.assertEqual(self.boot("--cpus", "3", source, tool=tool, cwd="/"),
                         "3 CPUs, capos-kernel\n")
        self.assertIn("capos-kernel backend", self.boot("park-stress", "--version", tool=tool))

        cflags, libs = (shlex.split(self.boot(flag, tool=tool)) for flag in ("--cflags", "--libs"))
        by_hand, by_tool = source.with_name("by hand"), source.with_name("by tool")
        done = run(["cc", "-Wall", "-Wextra", "-Werror", *cflags, source, *libs, "-o", by_hand])
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.boot("--output", by_tool, source, tool=tool)
        for elf in by_hand, by_tool:
            self.assertEqual(self.boot("--cpus", "1", elf, tool=tool), "1 CPUs, capos-kernel\n")


if __name__ == "__main__":
    unittest.main()
