"""`tools/dev amalgamate`: all of libpark as one header and one source file.

The text stays as it is. Macros around each file rename what two files both call their own.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import project
from layering import COMMENT_OR_STRING
from system import ROOT, Failure

INCLUDE = re.compile(r'^#include (?:<(park/[^>]+)>|"([^"]+)").*\n', re.M)
DEFINE = re.compile(r"^#define (\w+)(?:.*\\\n)*.*\n", re.M)
INLINE_PATHS = re.compile(r"^#ifdef PARK_DEFINE_INLINES\n(.*?)^#endif\n\nPARK_END_DECLS",
                          re.M | re.S)
INLINE_FUNCTION = re.compile(r"^((?:PARK_INLINE|static inline)\b[^;{(]*?(\w+)\([^;{]*\))\n{", re.M)
TSAN_HEADER = ROOT / "lib/tsan.h"

PREAMBLE = """\
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#undef PARK_NO_INLINE

/* ThreadSanitizer judges the real atomic operations of a file that it instruments. */
#if defined(__SANITIZE_THREAD__) && !defined(PARK_NO_TSAN_ANNOTATIONS)
#define PARK_NO_TSAN_ANNOTATIONS
#if !defined(__clang__) && __GNUC__ >= 11
#pragma GCC diagnostic ignored "-Wtsan"
#endif
#elif defined(__has_feature) && !defined(PARK_NO_TSAN_ANNOTATIONS)
#if __has_feature(thread_sanitizer)
#define PARK_NO_TSAN_ANNOTATIONS
#endif
#endif

#ifndef PARK_SPIN
#define PARK_SPIN 1
#endif
#ifdef PARK_ON_POSIX
#undef PARK_CHEAP_UNLOCK
#define PARK_CHEAP_UNLOCK 0
#elif !defined(PARK_CHEAP_UNLOCK)
#define PARK_CHEAP_UNLOCK 1
#endif
"""

# The first whose condition holds is chosen, and otherwise posix.
NATIVE_BACKENDS = {
    "windows": "defined(_WIN32)",
    "futex": "defined(__linux__) && !defined(PARK_POSIX_BACKEND)",
    "darwin": "defined(__APPLE__) && !defined(PARK_POSIX_BACKEND)",
    "bsd": "(defined(__FreeBSD__) || defined(__OpenBSD__)) && !defined(PARK_POSIX_BACKEND)",
}

CXX_HEADER = """\
#ifndef PARK_WITH_CXX
#define PARK_WITH_CXX
#endif
#include "park.h"
"""


def listed(folder: str, name: str) -> list[Path]:
    """The files that a folder's meson.build calls NAME_sources."""
    found = re.search(rf"^{name}_sources = files\((.*?)\)",
                      (ROOT / folder / "meson.build").read_text(), re.M | re.S)
    if not found:
        raise Failure(f"{folder}/meson.build has no list {name}_sources")
    return [(ROOT / folder / file).resolve() for file in re.findall(r"'([^']+)'", found[1])]


def choice_of_backend() -> str:
    tests = [*(f"elif {condition}" for condition in NATIVE_BACKENDS.values()), "else"]
    tests[0] = tests[0].removeprefix("el")
    return "".join(f'#{test}\n#define PARK_BACKEND_NAME "{name}"\n#define PARK_ON_{name.upper()}\n'
                   for test, name in zip(tests, [*NATIVE_BACKENDS, "posix"])) + "#endif\n"


def includes(path: Path) -> Iterator[Path]:
    """Those of our own files, found as the build's include paths would find them."""
    for public, private in INCLUDE.findall(path.read_text()):
        folders = [ROOT / "include"] if public else [path.parent, ROOT / "lib", ROOT / "backends"]
        yield next(file for folder in folders if (file := folder / (public or private)).exists())


def headers_of(*paths: Path) -> list[Path]:
    """All that they include, each after what it includes itself."""
    return list(dict.fromkeys(each for path in paths for header in includes(path)
                              for each in (*headers_of(header), header)))


def is_public(path: Path) -> bool:
    return path.is_relative_to(ROOT / "include")


def text_of(path: Path) -> str:
    text = INCLUDE.sub("", path.read_text()).replace("#define _GNU_SOURCE\n", "")
    return f"\n/* ---- {path.relative_to(ROOT)} ---- */\n\n" + re.sub(r"\n{3,}", "\n\n", text)


def own_names(path: Path) -> set[str]:
    """The static functions and variables, enumerators and tags that a file defines."""
    code = COMMENT_OR_STRING.sub("", path.read_text())
    code = re.sub(r"^#(?:.*\\\n)*.*|_Alignas\(\w+\)|__attribute__\(\(.*?\)\)", "", code, flags=re.M)
    names = set(re.findall(r"^(?:static )?(?:const )?(?:struct|union|enum) (\w+) {", code, re.M))
    for body in re.findall(r"^enum (?:\w+ )?{(.*?)}", code, re.M | re.S):
        names.update(re.findall(r"(?:^|,)\s*(\w+)", body))
    while (flat := re.sub(r"{[^{}]*}", " ", code)) != code:
        code = flat
    return names.union(re.findall(r"\bstatic\b[^;=(\[]*?(?:\(\*)?(\w+)\)?\s*[;=(\[]", code))


def short_macros(path: Path) -> dict[str, str]:
    """The macros that have no prefix, and so must not outlast the files that asked for them."""
    return {found[1]: found[0] for found in DEFINE.finditer(text_of(path))
            if not found[1].startswith("PARK_")}


def undefine(names: list[str]) -> str:
    return "".join(f"#undef {name}\n" for name in names)


def private_header(path: Path) -> str:
    return text_of(path) + undefine([*short_macros(path)])


def unit(path: Path, shared_names: set[str]) -> str:
    prefix = "_".join(path.relative_to(ROOT).with_suffix("").parts[1:])
    macros = {name: f"#define {name} {prefix}_file_{name}\n"
              for name in sorted(own_names(path) & shared_names)}
    for header in headers_of(path):
        if not is_public(header):
            macros |= short_macros(header)
    return "".join(["\n", *macros.values(), text_of(path),
                    undefine([*macros, *short_macros(path)])])


def banner(advice: str) -> str:
    return (f"/* libpark {project.version()}. Generated by `tools/dev amalgamate`: do not edit.\n"
            f" *\n * {advice} */\n")


def header() -> str:
    top, cxx_top = ROOT / "include/park/park.h", ROOT / "include/park/park.hpp"
    c_headers = [*headers_of(top), top]
    cxx_headers = [path for path in (*headers_of(cxx_top), cxx_top) if path not in c_headers]
    return "".join([
        banner("It goes with park.c. In C++17, PARK_WITH_CXX or park.hpp adds the C++ types."),
        *map(text_of, c_headers),
        "\n#if defined(__cplusplus) && defined(PARK_WITH_CXX)\n", *map(text_of, cxx_headers),
        "#endif\n"])


def source() -> str:
    core = [path for path in (*listed("lib", "park_core"), *listed("lib", "park_export"),
                              *listed("backends", "every_backend")) if path.name != "exports.c"]
    backends = {name: listed("backends", name) for name in (*NATIVE_BACKENDS, "posix")}
    seam = list(dict.fromkeys(path for paths in backends.values() for path in paths))
    everything = core + seam
    private = [path for path in headers_of(*everything) if not is_public(path)]
    uses = Counter(name for path in everything + private for name in own_names(path))

    def units(paths: list[Path]) -> str:
        return "".join(unit(path, {name for name in uses if uses[name] > 1}) for path in paths)

    def if_needed(path: Path, text: str) -> str:
        users = [f"defined(PARK_ON_{name.upper()})" for name, paths in backends.items()
                 if path in (*paths, *headers_of(*paths))]
        return f"\n#if {' || '.join(users)}\n{text}#endif\n"

    inline_paths = "".join(INLINE_PATHS.findall(header()))
    inlines = INLINE_FUNCTION.findall(inline_paths)
    annotated = [path for path in core if TSAN_HEADER in includes(path)]
    core_headers = [path for path in private
                    if path.is_relative_to(ROOT / "lib") and path != TSAN_HEADER]
    return "".join([
        banner("Compile it as C11 or later with gcc or clang. Link with -pthread, or on Windows\n"
               " * with -lsynchronization. A CPU without 8-byte atomics also needs -latomic."),
        choice_of_backend(), PREAMBLE, f'#define PARK_VERSION "{project.version()}"\n',
        "\n/* The inline paths stand here twice. The library's own locks use this copy, which\n"
        " * ThreadSanitizer must not hear of: their order would hide an application's races. */\n",
        *(f"#define {name} {name}_unseen\n" for _, name in inlines),
        '#include "park.h"\n\n#pragma GCC visibility push(hidden)\n',
        *map(private_header, core_headers),
        units([path for path in core if path not in annotated]),

        "\n/* The second copy is the exported one. */\n",
        undefine([name for _, name in inlines] + ["PARK_ANNOTATE", "PARK_INLINE"]),
        text_of(TSAN_HEADER),
        "#ifndef PARK_ANNOTATE\n#define PARK_ANNOTATE(step, object) ((void)0)\n#endif\n",
        "#define PARK_INLINE PARK_API\n",
        *(f"{signature};\n" for signature, _ in inlines), inline_paths,
        units(annotated), "\n#pragma GCC visibility pop\n",

        *(if_needed(path, private_header(path)) for path in private
          if path.is_relative_to(ROOT / "backends")),
        *(if_needed(path, units([path])) for path in seam)])


def run(directory: Path) -> list[Path]:
    texts = {directory / "park.h": header(), directory / "park.c": source(),
             directory / "park.hpp": banner("It only lets C++ use the usual name.") + CXX_HEADER}
    directory.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text)
    return [*texts]
