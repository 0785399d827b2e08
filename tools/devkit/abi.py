"""`tools/dev abi`: compares a build with the record in tools/abi. Additions are no break."""

import platform
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from configurations import Configuration
from system import ROOT, Failure, capture, check

RECORD = ROOT / "tools/abi"
MACHINE = "x86_64"
LIBRARIES = ("lib/libpark.so", "lib/loop/libpark-loop.so")
PRELOAD = "lib/pthread/libpark-pthread.so"
TARGETS = [f"{name}:shared_library" for name in ("park", "park-loop", "park-pthread")]
BUILD = Configuration("abi", "for `tools/dev abi`", ("-Dtests=disabled",),
                      ("abigail-tools", "liburing-dev", "pkg-config"))

DUMP = ("abidw", "--drop-private-types", "--exported-interfaces-only", "--no-show-locs",
        "--short-locs", "--no-corpus-path", "--no-comp-dir-path", "--no-elf-needed",
        "--no-parameter-names", "--type-id-style", "hash",
        "--suppressions", str(RECORD / "foreign.abignore"))
NUMBER_MACRO = re.compile(r"^#define (PARK_\w+) \(?\d[\dxa-fA-FUL <|()]*$", re.M)
SWITCHES = {"PARK_DEFINE_INLINES", "PARK_OBSERVABLE"}


def questions(includes: str, source: Path) -> Iterator[str]:
    """An expression for every size, alignment and constant of the headers."""
    source.write_text(includes)
    code = check(["cc", "-E", "-P", "-dD", f"-I{ROOT}/include", source])
    for name in re.findall(r"\b((?:struct|union|enum) park_\w+) {", re.sub(" +", " ", code)):
        yield from (f"sizeof({name})", f"_Alignof({name})")
    for body in re.findall(r"\benum(?: \w+)? {(.*?)}", code, re.S):
        yield from re.findall(r"(?:^|,)\s*(PARK_\w+)", body)
    yield from set(NUMBER_MACRO.findall(code)) - SWITCHES


def output_of(source: Path, build: Path, program: Path) -> str:
    check(["cc", f"-I{ROOT}/include", source, "-o", program, build / LIBRARIES[0],
           f"-Wl,-rpath,{build / 'lib'}"])
    return check([program])


def inlined(build: Path, scratch: Path) -> str:
    headers = [*sorted(ROOT.glob("include/park/*.h")), ROOT / "lib/observer.h"]
    includes = "".join(f'#include "{header}"\n' for header in headers)
    source = scratch / "probe.c"
    lines = [f'printf("{question} = %lld\\n", (long long)({question}));'
             for question in sorted(questions(includes, source))]
    source.write_text(f"{includes}#include <stdio.h>\nint main(void) {{ {' '.join(lines)} }}\n")
    return "".join(output_of(each, build, scratch / "probe")
                   for each in (source, RECORD / "states.c"))


def preload_symbols(build: Path) -> str:
    """Its park_ names are libpark's, which has a record of its own."""
    listing = check(["nm", "--dynamic", "--defined-only", "--with-symbol-versions",
                     build / PRELOAD], {"LC_ALL": "C"})
    return "".join(f"{name}\n" for _, kind, name in map(str.split, listing.splitlines())
                   if kind != "A" and not name.startswith("park_"))


def write(build: Path, directory: Path) -> None:
    """Describes a default build, with debug information."""
    if platform.machine() != MACHINE:
        raise Failure(f"the ABI is recorded for {MACHINE}, and this is {platform.machine()}")
    with tempfile.TemporaryDirectory() as scratch:
        texts = {"inlined.txt": inlined(build, Path(scratch)),
                 "libpark-pthread.txt": preload_symbols(build)}
    for library in LIBRARIES:
        dump = check([*DUMP, "--headers-dir", ROOT / "include/park", build / library])
        if "<function-decl" not in dump:
            raise Failure(f"{build / library} has no debug information")
        texts[f"{Path(library).stem}.abi"] = dump
    for name, text in texts.items():
        (directory / name).write_text(text)


def facts(path: Path) -> dict[str, str]:
    """Each line is `name = value`, or a name alone."""
    return dict(re.findall(r"^(.+?)(?: = (\S+))?$", path.read_text(), re.M))


def differences(old: Path, new: Path) -> Iterator[str]:
    """How the description in one directory breaks that in another."""
    for path in sorted(new.iterdir()):
        if path.suffix == ".abi":
            status, report = capture(["abidiff", "--no-default-suppression", "--no-added-syms",
                                      old / path.name, path])
            if status != 0:
                yield f"{path.name}:\n{report.rstrip()}"
        elif path.suffix == ".txt":
            now = facts(path)
            for name, value in facts(old / path.name).items():
                if name not in now:
                    yield f"{path.name}: {name} is gone"
                elif now[name] != value:
                    yield f"{path.name}: {name} was {value}, and is {now[name]}"


def breaks(build: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        write(build, Path(scratch))
        return list(differences(RECORD, Path(scratch)))
