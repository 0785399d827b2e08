"""A libpark that was built with only a C compiler and installed in a temporary prefix."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WATCHDOG_SECONDS = 300

C_TOOLCHAIN = ("cc", "as", "ld", "ar", "nm", "readelf", "meson", "ninja", "sh", "rm")


class Installation:
    def __init__(self, directory: Path, backend: str) -> None:
        self.directory = directory
        self.prefix = directory / "prefix"
        self.shared_library = self.prefix / "lib/libpark.so"
        self.env = {"PATH": os.environ["PATH"], "LC_ALL": "C",
                    "PKG_CONFIG_PATH": str(self.prefix / "lib/pkgconfig"),
                    "LD_LIBRARY_PATH": str(self.prefix / "lib")}

        # With no pkg-config, cmake or c++ on the PATH, meson can find no Criterion and no C++.
        tools = directory / "toolchain"
        tools.mkdir()
        for name in C_TOOLCHAIN:
            (tools / name).symlink_to(shutil.which(name))
        bare = {"PATH": str(tools), "HOME": str(Path.home())}
        self.setup_log = self.run("meson", "setup", "build", ROOT, f"--prefix={self.prefix}",
                                  "--libdir=lib", f"-Dpark_backend={backend}", env=bare)
        self.run("meson", "install", "-C", "build", env=bare)
        # Nothing that is installed may lean on the build directory.
        shutil.rmtree(directory / "build")

    def run(self, *command: str | Path, env: dict[str, str] | None = None) -> str:
        """The output of a command, which must succeed."""
        done = subprocess.run(command, cwd=self.directory, env=env or self.env, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True,
                              timeout=WATCHDOG_SECONDS)
        if done.returncode != 0:
            raise AssertionError(f"`{shlex.join(map(str, command))}` exited with status "
                                 f"{done.returncode}:\n{done.stdout}{done.stderr}")
        return done.stdout

    def pkg_config(self, *options: str) -> list[str]:
        return shlex.split(self.run("pkg-config", *options, "libpark"))

    def compile(self, name: str, source: str, *flags: str, compiler: str = "cc") -> Path:
        """Builds a program outside the checkout, with what pkg-config gives."""
        file = self.directory / name
        file.write_text(source)
        program = file.with_suffix("")
        static = ["--static"] if "-static" in flags else []
        self.run(compiler, "-O2", "-Wall", "-Wextra", "-Werror", *flags, file, "-o", program,
                 *self.pkg_config("--cflags", "--libs", *static))
        return program

    def symbols(self, file: Path, which: str) -> list[str]:
        """The dynamic symbols that are "defined" or "undefined", each with its @VERSION."""
        lines = self.run("nm", "--dynamic", f"--{which}-only", "--with-symbol-versions", file)
        # Type A is the name of a version.
        return [name for *_, kind, name in map(str.split, lines.splitlines()) if kind != "A"]

    def imports(self, file: Path) -> set[str]:
        return {symbol.partition("@")[0] for symbol in self.symbols(file, "undefined")}

    def needed(self, file: Path) -> list[str]:
        lines = self.run("readelf", "--dynamic", file).splitlines()
        return [line.split("[")[1].rstrip("]") for line in lines if "(NEEDED)" in line]
