"""Compiles a program for the guest with the host's compiler."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from layout import Failure, Layout, Status
from symbols import ask

CXX_SUFFIXES = (".cc", ".cpp", ".cxx", ".C")
SOURCE_SUFFIXES = (".c", *CXX_SUFFIXES)
LINK_HINT = """
An undefined function is either in a file that --source must name, or one that the guest lacks.
It has no files, signals or locales, and so no C++ streams and no <regex>."""

# See kernel/user/runtime/steps.c. The inline paths of libpark stay inline, and get steps within.
STEP_FLAGS = ("-fsanitize=thread", "-fsanitize-coverage=trace-pc", "-DPARK_NO_TSAN_ANNOTATIONS",
              "-Wno-unknown-warning-option", "-Wno-tsan")
STEPPED_CALLS = re.compile(r"(park|pthread|sem|mtx|cnd|thrd)_\w+|call_once|mem(cpy|move|set)")
CALLS_ON_AN_OBJECT = re.compile(
    r"((park|pthread)_(\w*mutex|cond|rwlock|barrier|event|sem|notification)|sem|mtx|cnd)_\w+")
STUB = """
    .globl __wrap_{name}
    .type __wrap_{name}, @function
__wrap_{name}:
    .cfi_startproc
    push %rax
    .cfi_adjust_cfa_offset 8
    call {hook}
    pop %rax
    .cfi_adjust_cfa_offset -8
    jmp __real_{name}
    .cfi_endproc
    .size __wrap_{name}, . - __wrap_{name}
"""


def compile_flags(layout: Layout) -> list[str]:
    """An empty sysroot keeps the host's C headers out. Those of C++ must come before musl's."""
    return ["--sysroot=/nonexistent",
            *(f"-isystem{folder}" for folder in dict.fromkeys(layout.headers)),
            f"-idirafter{layout.musl_headers}",
            "-D__capos__", "-U__linux__", "-U__linux", "-U__gnu_linux__", "-Ulinux",
            "-fno-pie", "-fno-stack-protector", "-fstack-clash-protection", "-fcf-protection=none"]


def archives(layout: Layout) -> list[Path]:
    return [layout.libraries / name for name in ("libcapos.a", "libpark.a", "libmusl.a")]


def link_flags(layout: Layout) -> list[str]:
    return ["-nostdlib", "-static", "-T", str(layout.script),
            "-Wl,-z,max-page-size=4096,-z,noexecstack,--build-id=none,--gc-sections",
            "-Wl,--start-group", *map(str, archives(layout)), "-lgcc", "-lgcc_eh",
            "-Wl,--end-group"]


def call_compiler(for_cxx: bool, words: Sequence[str | Path], subject: Path,
                  hint: str = "") -> None:
    variable, default, package = ("CXX", "c++", "g++") if for_cxx else ("CC", "cc", "gcc")
    try:
        compiler = shlex.split(os.environ.get(variable, "")) or [default]
    except ValueError as error:
        raise Failure(Status.CANNOT_BOOT, f"${variable} is not a command: {error}") from error
    try:
        status = subprocess.call([*compiler, *words], stdin=subprocess.DEVNULL, stdout=sys.stderr)
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT, f"cannot run {compiler[0]} to compile {subject}: "
                      f"{error.strerror} (Debian: {package}; ${variable} names another compiler)"
                      ) from error
    if status != 0:
        raise Failure(Status.BAD_PROGRAM, f"{subject} does not compile for the guest{hint}")


def step_stubs(layout: Layout, objects: Sequence[Path], folder: Path) -> list[str]:
    """The linker's arguments that put a step before each call that threads may meet in."""
    called = set(re.findall(r" U (\w+)", ask("nm", "--undefined-only", *objects)))
    known = set(re.findall(r" T (\w+)", ask("nm", "--defined-only", *archives(layout))))
    if not known:
        raise Failure(Status.CANNOT_BOOT, "cannot list the runtime's functions with nm "
                      "(Debian: binutils)")
    names = sorted(name for name in called & known if STEPPED_CALLS.fullmatch(name))
    stubs = folder / "stubs.s"
    stubs.write_text("".join(
        STUB.format(name=name, hook="capos_step_call_on" if CALLS_ON_AN_OBJECT.match(name)
                    else "capos_step_call")
        for name in names))
    return [str(stubs), *(f"-Wl,--wrap={name}" for name in ("free", *names))]


def compile_program(layout: Layout, sources: Sequence[Path], flags: Sequence[str], marked: bool,
                    folder: Path, output: Path) -> None:
    """`flags` go to each compilation, or to the link if they are the linker's."""
    for_linker = [flag for flag in flags if flag.startswith(("-l", "-L", "-Wl,"))]
    for_compiler = [flag for flag in flags if flag not in for_linker]
    has_cxx = any(source.suffix in CXX_SUFFIXES for source in sources)
    objects = [folder / f"{number}.o" for number in range(len(sources))]
    for source, target in zip(sources, objects):
        is_cxx = source.suffix in CXX_SUFFIXES
        own = [flag for flag in for_compiler
               if not flag.startswith("-std=") or ("++" in flag) == is_cxx]
        language = "-std=gnu++17" if is_cxx else "-Werror=implicit-function-declaration"
        call_compiler(is_cxx, ["-O2", "-g", language,
                               *compile_flags(layout), *(STEP_FLAGS if marked else ()), *own,
                               "-c", os.path.join(".", source), "-o", target], source)
    # The runtime is the C library, the threads library and libpark in one.
    for_linker = [flag for flag in for_linker if flag not in ("-lm", "-lpthread", "-lrt", "-lpark")]
    call_compiler(has_cxx, [*objects, *(step_stubs(layout, objects, folder) if marked else ()),
                            "-o", output, *for_linker, *(["-lstdc++"] if has_cxx else []),
                            *link_flags(layout)], sources[0], LINK_HINT)
