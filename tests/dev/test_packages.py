"""What tools/dev installs, on a mock machine whose PATH holds no real package tool."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

TOOLS = Path(__file__).resolve().parents[2] / "tools"
DEBIAN_12 = 'ID=debian\nVERSION_ID="12"\n'

# `installed` holds the name of a package on each line, and `calls` what was run.
MOCKS = {
    "id": 'read -r uid <"$MACHINE/uid"; echo "$uid"',
    "sudo": 'echo sudo >>"$MACHINE/calls"; exec "$@"',
    "dpkg-query": """
        if grep -qx "$3" "$MACHINE/installed"; then echo installed
        elif grep -qx "$3 removed" "$MACHINE/installed"; then echo config-files
        else exit 1; fi""",
    "apt-get": """
        verb= packages=
        for word; do
            case $word in -* | *=*) ;; update | install) verb=$word ;;
            *) packages="$packages $word" ;; esac
        done
        echo "$verb$packages" >>"$MACHINE/calls"
        if [ -e "$MACHINE/$verb-fails" ]; then echo "E: the mock cannot $verb"; exit 100; fi
        for package in $packages; do echo "$package" >>"$MACHINE/installed"; done""",
}


class Packages(unittest.TestCase):
    def setUp(self) -> None:
        temporary = tempfile.TemporaryDirectory()
        self.addCleanup(temporary.cleanup)
        self.machine = Path(temporary.name)
        (self.machine / "bin").mkdir()
        for name in ("cat", "dirname", "env", "grep", "readlink"):
            (self.machine / "bin" / name).symlink_to(shutil.which(name))
        for name, body in MOCKS.items():
            self.add_command(name, body)
        self.write({"os-release": DEBIAN_12, "uid": "0\n", "installed": "", "calls": ""})

    def write(self, files: dict[str, str]) -> None:
        for name, text in files.items():
            (self.machine / name).write_text(text)

    def add_command(self, name: str, body: str = "") -> None:
        self.write({f"bin/{name}": f"#!/bin/sh\n{body}\n"})
        (self.machine / "bin" / name).chmod(0o755)

    def start(self, script: str, *arguments: str) -> subprocess.CompletedProcess[str]:
        env = {"PATH": str(self.machine / "bin"), "MACHINE": str(self.machine),
               "PARK_OS_RELEASE": str(self.machine / "os-release"),
               "PARK_BUILD_ROOT": str(self.machine / "build")}
        return subprocess.run([TOOLS / script, *arguments], env=env, cwd=self.machine,
                              capture_output=True, text=True, timeout=60)

    def require(self, *packages: str) -> subprocess.CompletedProcess[str]:
        return self.start("devkit/require.sh", *packages)

    def calls(self) -> list[str]:
        return (self.machine / "calls").read_text().splitlines()

    def assert_fails(self, done: subprocess.CompletedProcess[str], message: str) -> None:
        self.assertIn(message, done.stderr)
        self.assertEqual(done.returncode, 1)

    def test_installs_and_names_only_what_is_missing(self) -> None:
        self.write({"installed": "gcc\nclang removed\n"})
        done = self.require("gcc", "meson", "clang")
        self.assertEqual((done.returncode, done.stdout), (0, ""))
        self.assertEqual(done.stderr, "Installing missing packages: meson clang\n")
        self.assertEqual(self.calls(), ["update", "install meson clang"])

    def test_leaves_apt_alone_when_nothing_is_missing(self) -> None:
        self.write({"installed": "gcc\nmeson\n", "uid": "1000\n"})
        done = self.require("gcc", "meson")
        self.assertEqual((done.returncode, done.stderr, self.calls()), (0, "", []))

    def test_an_ordinary_user_goes_through_sudo(self) -> None:
        self.write({"uid": "1000\n"})
        self.assertEqual(self.require("gcc").returncode, 0)
        self.assertEqual(self.calls(), ["sudo", "update", "sudo", "install gcc"])

    def test_without_sudo_it_gives_the_command_for_root(self) -> None:
        self.write({"uid": "1000\n"})
        (self.machine / "bin/sudo").unlink()
        self.assert_fails(self.require("gcc", "meson"), "as root, run: apt-get install gcc meson")
        self.assertEqual(self.calls(), [])

    def test_a_failed_update_is_shown_and_does_not_stop_the_install(self) -> None:
        self.write({"update-fails": ""})
        done = self.require("gcc")
        self.assertIn("the mock cannot update", done.stderr)
        self.assertEqual((done.returncode, self.calls()), (0, ["update", "install gcc"]))

    def test_a_failed_install_shows_what_apt_said(self) -> None:
        self.write({"install-fails": ""})
        self.assert_fails(self.require("gcc"), "cannot install\ntools/dev: could not install: gcc")

    def test_elsewhere_it_names_what_is_missing_and_installs_nothing(self) -> None:
        self.add_command("ninja")
        self.add_command("pkg-config", '[ "$2" = tbb ]')
        for release in ("ID=fedora\nVERSION_ID=12\n", 'ID=debian\nVERSION_ID="11"\n', ""):
            self.write({"os-release": release})
            done = self.require("meson", "ninja-build", "libtbb-dev", "libcriterion-dev")
            self.assert_fails(done, "packages: meson libcriterion-dev\n")
            self.assertEqual(self.require("ninja-build", "libtbb-dev").returncode, 0)
        self.assertEqual(self.calls(), [])

    def test_help_and_a_wrong_command_need_no_python(self) -> None:
        self.write({"os-release": "ID=fedora\n"})
        self.assertIn("usage: tools/dev COMMAND", self.start("dev", "--help").stdout)
        self.assertIn("unknown command 'tset'", self.start("dev", "tset").stderr)
        self.assert_fails(self.start("dev", "run"), "packages: python3\n")

    @unittest.skipUnless(Path("/usr/bin/python3").exists(), "Python is not where Debian has it")
    def test_a_command_asks_for_its_own_packages_and_builds_nothing_without_them(self) -> None:
        self.write({"install-fails": "", "installed": "gcc\nlibc6-dev\nninja-build\n"})
        for command, packages in (("run", "g++ meson"), ("test musl", "ccache meson musl-tools"),
                                  ("lint shell", "shellcheck"), ("mutate", "g++ meson relacy-dev")):
            self.assert_fails(self.start("dev", *command.split()), f"not install: {packages}\n")
        self.assertFalse((self.machine / "build").exists())


if __name__ == "__main__":
    unittest.main()
