"""An installed libpark, as a program outside the checkout meets it."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSION = os.environ["PARK_VERSION"]
WATCHDOG_SECONDS = 300


def needs(*programs: str):
    missing = [program for program in programs if not shutil.which(program)]
    return unittest.skipIf(missing, f"there is no {' or '.join(missing)}")


def scratch(add_cleanup) -> Path:
    directory = tempfile.TemporaryDirectory(prefix="libpark-install-")
    add_cleanup(directory.cleanup)
    return Path(directory.name)


def readme_example() -> str:
    return re.search(r"^```c\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)[1]


README_OUTPUT = "holding a lock of 1 byte\n"


class Workplace:
    """A directory, and an environment that has nothing of the build that runs the tests.

    Naming CC keeps meson from filling the user's ccache with builds that never recur.
    """

    def __init__(self, directory: Path, **env: str) -> None:
        self.directory = directory
        self.env = {"PATH": os.environ["PATH"], "HOME": str(Path.home()), "LC_ALL": "C",
                    "CC": "cc", **env}

    def write(self, name: str, text: str) -> Path:
        file = self.directory / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def attempt(self, *command: str | Path, **env: str) -> subprocess.CompletedProcess:
        return subprocess.run(command, cwd=self.directory, env=self.env | env, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True,
                              timeout=WATCHDOG_SECONDS)

    def run(self, *command: str | Path, **env: str) -> str:
        """The output of a command, which must succeed."""
        done = self.attempt(*command, **env)
        if done.returncode != 0:
            raise AssertionError(f"`{shlex.join(map(str, command))}` exited with status "
                                 f"{done.returncode}:\n{done.stdout}{done.stderr}")
        return done.stdout

    def symbols(self, file: Path, which: str) -> list[str]:
        """The dynamic symbols that are "defined" or "undefined", each with its @VERSION."""
        lines = self.run("nm", "--dynamic", f"--{which}-only", "--with-symbol-versions", file)
        # Type A is the name of a version.
        return [name for *_, kind, name in map(str.split, lines.splitlines()) if kind != "A"]

    def names(self, file: Path, which: str) -> set[str]:
        return {symbol.partition("@")[0] for symbol in self.symbols(file, which)}

    def needed(self, file: Path) -> list[str]:
        lines = self.run("readelf", "--dynamic", file).splitlines()
        return [line.split("[")[1].rstrip("]") for line in lines if "(NEEDED)" in line]


class Installation(Workplace):
    def __init__(self, directory: Path, prefix: Path, libdir: Path, **env: str) -> None:
        super().__init__(directory, PKG_CONFIG_PATH=str(libdir / "pkgconfig"),
                         LD_LIBRARY_PATH=str(libdir), **env)
        self.prefix = prefix
        self.libdir = libdir
        self.shared_library = libdir / "libpark.so"

    def pkg_config(self, *options: str, package: str = "libpark") -> list[str]:
        return shlex.split(self.run("pkg-config", *options, package))

    def compile(self, name: str, source: str, *flags: str, compiler: str = "cc",
                package: str = "libpark") -> Path:
        """Builds a program with what pkg-config gives."""
        file = self.write(name, source)
        program = file.with_suffix("")
        static = ["--static"] if "-static" in flags else []
        self.run(compiler, "-Wall", "-Wextra", "-Werror", *flags, file, "-o", program,
                 *self.pkg_config("--cflags", "--libs", *static, package=package))
        return program

    def man_page(self, name: str) -> str:
        """The source of the page for a function, which a package has compressed."""
        [file] = self.prefix.glob(f"share/man/man3/{name}.3*")
        text = self.run("zcat", "--force", file) if file.suffix == ".gz" else file.read_text()
        return self.man_page(Path(text.split()[1]).stem) if text.startswith(".so ") else text

    def declared(self, header: str, *flags: str) -> set[str]:
        """The functions and variables that a header leaves for the linker to find."""
        code = self.run("cc", "-E", "-P", *flags, f"-I{self.prefix}/include",
                        self.prefix / "include/park" / header)
        function = r"\b(park_\w+)\s*\((?!\s*\*\w+\)\s*\()"
        inline = set(re.findall(r"\bstatic inline\b[^;{]*?" + function, code))
        variables = re.findall(r"\bextern\b[^;{]*\b(park_\w+)\s*(?:\[[^;]*\])?;", code)
        return set(re.findall(function, code)).union(variables) - inline
