"""What a plain meson build compiles and links, by ninja's own account."""

import unittest

from installation import ROOT, Workplace, scratch


class PlainBuild(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.place = Workplace(scratch(cls.addClassCleanup))
        cls.place.run("meson", "setup", "build", ROOT, "--buildtype=plain", "-Dlibdw=disabled")

    def commands(self, target: str) -> str:
        return self.place.run("ninja", "-C", "build", "-t", "commands", target)

    def test_compile_and_install_leave_out_the_tests(self) -> None:
        for target in ("all", "install"):
            self.assertIn("-o tools/stress/park-stress", self.commands(target))
            self.assertNotIn("-o tests/", self.commands(target))

    def test_ninja_test_builds_them(self) -> None:
        self.assertIn("-o tests/unit/unit-mutex ", self.commands("test"))

    def test_meson_test_builds_what_it_runs(self) -> None:
        self.assertRegex(self.place.run("meson", "test", "-C", "build", "types"), r"Ok: +1 ")

    def test_libdw_can_be_turned_off(self) -> None:
        self.assertIn("symbols_none.c", self.commands("all"))
        self.assertNotIn("libdw", self.commands("all"))

    def test_libdw_is_an_error_if_it_is_enabled_and_absent(self) -> None:
        done = self.place.attempt("meson", "setup", "strict", ROOT, "-Dlibdw=enabled",
                                  "-Dtests=disabled", PKG_CONFIG_LIBDIR="/nonexistent")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn('Dependency "libdw" not found', done.stdout)


if __name__ == "__main__":
    unittest.main()
