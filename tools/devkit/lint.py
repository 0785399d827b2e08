"""`tools/dev lint`: every static check. Each returns its complaints, and passes with none."""

import functools
import json
import shlex
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import builds
import layering
from configurations import LINTED
from system import BUILD_ROOT, CPUS, ROOT, Command, Failure, capture, in_parallel, require
from tally import Tally

FOLDERS = (".ci", "backends", "bench", "docs", "include", "kernel", "lib", "tests", "tools")
UNITS = (".c", ".cc", ".cpp")
HEADERS = (".h", ".hh", ".hpp")
WARNINGS = ("-Wall", "-Wextra", "-Wconversion", "-Werror")
# The compile commands are gcc's.
CLANG_LENIENCE = "-Wno-unknown-warning-option"
# The analyzer's budget for one function. Paths multiply with each assertion and each inlined loop,
# so a few functions use up any budget, and take most of the time.
SCAFFOLDING_NODES = 5000
NODES = 25000
DEEP_NODES = 225000  # clang's default


def all_files() -> list[Path]:
    return sorted(path.relative_to(ROOT) for folder in FOLDERS
                  for path in (ROOT / folder).rglob("*") if path.is_file())


def files(*suffixes: str) -> list[Path]:
    return [path for path in all_files() if path.suffix in suffixes]


def is_scaffolding(path: Path) -> bool:
    return path.parts[0] in ("tests", "bench") or "selftest" in path.parts


def complaints(commands: Iterable[Command]) -> list[str]:
    return [output.rstrip() or f"exit status {status}"
            for status, output in in_parallel(capture, commands, CPUS) if status != 0]


def parsing_flags(entry: dict[str, str]) -> list[str]:
    """The flags of a compile command that say how to read its file, valid in the checkout."""
    flags = []
    words = iter(shlex.split(entry["command"]))
    for word in words:
        if word.startswith("-I"):
            flags.append(f"-I{Path(entry['directory'], word[2:]).resolve()}")
        elif word in ("-include", "-isystem", "-x"):
            flags += [word, next(words)]
        elif word.startswith(("-D", "-U", "-W", "-O", "-std=", "-isystem", "-x", "-pthread",
                              "-m", "--sysroot=", "-ffreestanding", "-fexceptions", "-fno-pie")):
            flags.append(word)
    return flags


@functools.cache
def compile_flags() -> dict[Path, list[str]]:
    """The flags of every C and C++ file. A file that is built twice gets its first command."""
    known: dict[Path, list[str]] = {}
    for directory in in_parallel(builds.configure, LINTED, CPUS):
        for entry in json.loads((directory / "compile_commands.json").read_text()):
            source = Path(entry["directory"], entry["file"]).resolve()
            known.setdefault(source, parsing_flags(entry))
    # Examples, and the programs that test scripts compile.
    return {path: known.get(ROOT / path) or
            [f"-I{ROOT}/include", "-std=gnu11" if path.suffix == ".c" else "-std=c++17"]
            for path in files(*UNITS)}


def check_format() -> list[str]:
    return complaints([["clang-format", "--dry-run", "--Werror", *files(*UNITS, *HEADERS)]])


def check_layering() -> list[str]:
    return list(layering.violations(ROOT))


def check_shell() -> list[str]:
    scripts = [path for path in all_files() if path.suffix in ("", ".sh")
               and (ROOT / path).read_bytes().startswith((b"#!/bin/sh", b"#!/usr/bin/env bash",
                                                          b"#!/bin/bash"))]
    return complaints([["shellcheck", *scripts]])


def check_python() -> list[str]:
    commands: list[Command] = [["flake8", *files(".py")]]
    # Each folder is a program of its own, whose modules import each other by their bare names.
    typed = [path for path in files(".py") if path.parts[0] != "tests"]
    for folder in sorted({path.parent for path in typed}):
        modules = [path for path in typed if path.parent == folder]
        commands.append(["mypy", f"--cache-dir={BUILD_ROOT / 'mypy' / folder}", *modules])
    return complaints(commands)


def check_warnings() -> list[str]:
    return complaints(
        [*compiler, "-fsyntax-only", *flags, *WARNINGS, path]
        for path, flags in compile_flags().items() if path.parts[0] not in ("tests", "bench")
        for compiler in (["gcc"], ["clang", CLANG_LENIENCE]))


def check_tidy(nodes: int = NODES) -> list[str]:
    # C++ takes longest, so it goes first and the CPUs finish together.
    units = sorted(compile_flags().items(), key=lambda unit: unit[0].suffix == ".c")
    return complaints(["clang-tidy", "--quiet", path, "--", *flags, CLANG_LENIENCE,
                       "-Xclang", "-analyzer-config", "-Xclang",
                       f"max-nodes={SCAFFOLDING_NODES if is_scaffolding(path) else nodes}"]
                      for path, flags in units)


CONFIGURING = tuple(package for configuration in LINTED for package in configuration.packages)

CHECKS: dict[str, tuple[Callable[[], list[str]], tuple[str, ...]]] = {
    "format": (check_format, ("clang-format",)),
    "layering": (check_layering, ()),
    "shell": (check_shell, ("shellcheck",)),
    "python": (check_python, ("flake8", "mypy")),
    "warnings": (check_warnings, ("clang", *CONFIGURING)),
    "tidy": (check_tidy, ("clang-tidy", *CONFIGURING)),
}


def run(names: list[str], deep: bool) -> int:
    require(package for name in names for package in CHECKS[name][1])
    total = Tally()
    for name in names:
        print(f"{name:<12}", end="", flush=True)
        start = time.monotonic()
        try:
            found = check_tidy(DEEP_NODES) if deep and name == "tidy" else CHECKS[name][0]()
        except Failure as failure:
            found = [str(failure)]
        print(f"{time.monotonic() - start:4.0f} s   {'FAILED' if found else 'clean'}", *found,
              sep="\n", flush=True)
        total += Tally(failed=1) if found else Tally(passed=1)
    print(total)
    return total.exit_status
