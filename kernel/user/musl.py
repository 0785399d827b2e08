#!/usr/bin/env python3
"""Takes what the guest can use from the host's musl: its headers, and its pure functions.

usage: musl.py headers MUSL_INCLUDE FOLDER
       musl.py library MUSL_LIBC_A OUR_LIBRARY OUTPUT

A member of libc.a is pure if it makes no system call, does not look at musl's thread or process
state, and needs only pure members and functions of ours."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Any pure function that these declare is taken.
PURE_HEADERS = ("complex.h ctype.h fenv.h inttypes.h libgen.h math.h search.h setjmp.h stdlib.h "
                "string.h strings.h wchar.h wctype.h").split()
# Only our functions stand behind these, and libstdc++'s headers need the last few to compile.
OTHER_HEADERS = ("alloca.h assert.h byteswap.h endian.h errno.h fcntl.h features.h limits.h "
                 "pthread.h sched.h semaphore.h stdint.h stdio.h sys/select.h sys/time.h "
                 "sys/types.h threads.h time.h unistd.h "
                 "locale.h sys/syscall.h syscall.h uchar.h").split()

# The stack protector's word is the one part of a thread that ours has in the same place.
IMPURE_CODE = re.compile(r"\tsyscall|%fs:(?!0x28\b)")
IMPURE_DATA = {"__libc", "__environ"}
FROM_THE_LINKER = {"_GLOBAL_OFFSET_TABLE_", "__muldc3", "__mulsc3", "__mulxc3"}


def copy_headers(source: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(source / "bits", folder / "bits")
    (folder / "sys").mkdir()
    for name in PURE_HEADERS + OTHER_HEADERS:
        shutil.copy2(source / name, folder / name)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def symbols(archive: Path, option: str) -> list[tuple[str, str]]:
    """Pairs of a member and a symbol."""
    listing = output_of("nm", "--portability", "--print-file-name", "--extern-only", option,
                        archive)
    return re.findall(r"\[([^][]+)\]: (\S+) [^wv]", listing)


def pure_members(libc: Path, ours: set[str], wanted: set[str]) -> set[str]:
    defined = symbols(libc, "--defined-only")
    home = {name: member for member, name in defined}
    needs: dict[str, set[str]] = {member: set() for member, _ in defined}
    for member, name in symbols(libc, "--undefined-only"):
        if name not in ours | FROM_THE_LINKER:
            needs.setdefault(member, set()).add(home.get(name, "nowhere"))

    code = re.split(r"^(\S+):\s+file format.*$", output_of("objdump", "-d", libc), flags=re.M)
    impure = {member for member, text in zip(code[1::2], code[2::2]) if IMPURE_CODE.search(text)}
    impure |= {"nowhere", *(member for member, name in defined if name in ours | IMPURE_DATA)}
    while more := {member for member in needs.keys() - impure if needs[member] & impure}:
        impure |= more

    taken = {home[name] for name in wanted & home.keys()} - impure
    while more := {needed for member in taken for needed in needs[member]} - taken:
        taken |= more
    return taken


def make_library(libc: Path, our_library: Path, output: Path) -> None:
    headers = "".join((output.parent / "musl" / name).read_text() for name in PURE_HEADERS)
    ours = {name for _, name in symbols(our_library, "--defined-only")}
    members = sorted(pure_members(libc, ours, set(re.findall(r"\w+", headers))))
    output.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["ar", "x", libc, *members], cwd=folder, check=True)
        subprocess.run(["ar", "crsD", output.resolve(), *members], cwd=folder, check=True)


if __name__ == "__main__":
    paths = [Path(word) for word in sys.argv[2:]]
    if sys.argv[1] == "headers":
        copy_headers(*paths)
    else:
        make_library(*paths)
