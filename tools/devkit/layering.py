"""The rules that make includes point one way, keep the core portable, and let the model checker
see all that it does."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

# The compiler itself supplies these.
FREESTANDING = {"cpuid.h", "float.h", "iso646.h", "limits.h", "stdalign.h", "stdarg.h",
                "stdbool.h", "stddef.h", "stdint.h", "stdnoreturn.h"}
ATOMIC_HEADER = "include/park/detail/atomic.h"

SYSTEM = "the system's headers"
PUBLIC = "include/park"
ABI = "include/capos"
CORE = ("lib", "lib/policy", "lib/lot", "lib/primitives")
# What the files of a folder may include besides their own and the freestanding headers. A file
# belongs to the longest folder that holds it. docs/architecture.md has the same table.
LAYERS: dict[str, tuple[str, ...]] = {
    PUBLIC: (),
    ABI: (),
    "lib": (PUBLIC,),
    "lib/policy": (PUBLIC, "lib"),
    "lib/lot": (PUBLIC, "lib", "lib/policy"),
    "lib/primitives": (PUBLIC, "lib", "lib/policy", "lib/lot"),
    "lib/loop": (PUBLIC, SYSTEM),
    "lib/pthread": (PUBLIC, "lib", "lib/policy", "backends", SYSTEM),
    "backends": (PUBLIC, "lib", SYSTEM),
    "backends/capos": (PUBLIC, ABI, "lib", "kernel/core", "kernel/hosted"),
    "kernel/core": (ABI,),
    "kernel/hosted": (ABI, "kernel/core", SYSTEM),
    "kernel/x86_64": (ABI, "kernel/core"),
    "kernel/user": (PUBLIC, ABI, "lib", "backends/capos", "tools/stress", SYSTEM),
}
# Where some target's compiler looks for "header.h", after the including file's own folder.
QUOTE_PATH = ("lib", "backends", "kernel", "kernel/x86_64", "kernel/user", "tools/stress")

COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"', re.S)
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')
ATOMIC = re.compile(r"\b(?:__atomic_\w+|__sync_\w+|__c11_atomic_\w+|_Atomic|__asm__|__asm|asm)\b")
PLATFORM_TEST = re.compile(r"\s*#\s*(?:if|ifdef|ifndef|elif)\b.*\b(__linux__|__unix__|__APPLE__|"
                           r"__\w+BSD__|_WIN32|__GLIBC__|__x86_64__|__i386__|__aarch64__)\b")


def without_comments(source: str) -> str:
    """Keeps every line at its number."""
    return COMMENT_OR_STRING.sub(
        lambda found: found[0] if found[0].startswith('"') else "\n" * found[0].count("\n"), source)


def layer_of(name: str) -> str:
    return max((folder for folder in LAYERS if name.startswith(folder + "/")), key=len,
               default=posixpath.dirname(name))


def included_layer(root: Path, name: str, bracket: str, header: str) -> str:
    folders = (posixpath.dirname(name), *QUOTE_PATH) if bracket == '"' else ("include",)
    for folder in folders:
        if (root / folder / header).exists():
            return layer_of(posixpath.normpath(f"{folder}/{header}"))
    return layer_of(name) if header in FREESTANDING else SYSTEM


def line_violations(root: Path, name: str, line: str) -> Iterator[str]:
    layer = layer_of(name)
    if found := INCLUDE.match(line):
        included = included_layer(root, name, found[1], found[2])
        if included != layer and included not in LAYERS.get(layer, ()):
            yield f"{layer} may not include {found[2]}, from {included}"
    if layer in (*CORE, PUBLIC) and name != ATOMIC_HEADER and (found := ATOMIC.search(line)):
        yield f"{found[0]} belongs in {ATOMIC_HEADER}"
    if layer in (*CORE, "kernel/core") and (found := PLATFORM_TEST.match(line)):
        yield f"code that depends on {found[1]} belongs in a backend or a port"


def violations(root: Path) -> Iterator[str]:
    for top in ("backends", "include", "kernel", "lib"):
        for path in sorted((root / top).rglob("*.[ch]")):
            name = path.relative_to(root).as_posix()
            for number, line in enumerate(without_comments(path.read_text()).split("\n"), 1):
                for violation in line_violations(root, name, line):
                    yield f"{name}:{number}: {violation}"
