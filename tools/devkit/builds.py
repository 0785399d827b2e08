"""Keeps one meson build directory for each configuration."""

import ast
import configparser
import shutil
from pathlib import Path

from configurations import KERNEL, Configuration
from system import BUILD_ROOT, ROOT, Failure, check

STAMP = "dev-setup.txt"


def configure(configuration: Configuration, *more_options: str, launcher: str = "") -> Path:
    """Returns a configured directory, which starts afresh if it was set up in another way."""
    directory = BUILD_ROOT / configuration.name
    command = ["meson", "setup", str(directory), str(ROOT), *configuration.options, *more_options]
    if configuration.cross_file:
        command += ["--cross-file", str(ROOT / configuration.cross_file)]
    env = {variable: f"{launcher} {compiler}".strip()
           for variable, compiler in zip(("CC", "CXX"), configuration.compilers)}
    recipe = f"{env} {command} {configuration.packages}\n"

    stamp = directory / STAMP
    if stamp.exists():
        if stamp.read_text() == recipe:
            check(["ninja", "-C", directory, "build.ninja"])
            return directory
        shutil.rmtree(directory)
    elif directory.exists():
        raise Failure(f"{directory} is in the way, and tools/dev did not make it")

    # The empty stamp marks the directory as ours to delete, should the setup not finish.
    directory.mkdir(parents=True)
    stamp.touch()
    check(command, env)
    stamp.write_text(recipe)
    return directory


def compile_all(directory: Path) -> None:
    check(["ninja", "-C", directory, "--quiet", "all", "meson-test-prereq"])


def build(configuration: Configuration) -> Path:
    directory = configure(configuration)
    compile_all(directory)
    return directory


def stress_command(directory: Path, configuration: Configuration, seconds: float) -> list[str]:
    """Runs each scenario of a build's park-stress so long, through an emulator if it needs one."""
    program = [*exe_wrapper(configuration), str(directory / "tools/stress/park-stress")]
    if KERNEL in configuration.options:
        # The tool's watchdog cannot report a kernel that hangs.
        program = [str(directory / "tools/boot/capos-boot"), "--cpus", "4",
                   "--timeout", str(600 + 50 * seconds), "park-stress"]
    return [*program, "--seconds", str(seconds)]


def exe_wrapper(configuration: Configuration) -> list[str]:
    if not configuration.cross_file:
        return []
    cross_file = configparser.ConfigParser()
    cross_file.read(ROOT / configuration.cross_file)
    return list(ast.literal_eval(cross_file["binaries"].get("exe_wrapper", "[]")))
