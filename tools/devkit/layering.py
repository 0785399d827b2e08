"""The rules that keep the core portable, and let the model checker see all that it does."""

import re
from collections.abc import Iterator
from pathlib import Path

FREESTANDING = {"float.h", "iso646.h", "limits.h", "stdalign.h", "stdarg.h", "stdbool.h",
                "stddef.h", "stdint.h", "stdnoreturn.h"}
ATOMIC_HEADER = "include/park/detail/atomic.h"

COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"', re.S)
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')
ATOMIC = re.compile(r"\b(?:__atomic_\w+|__sync_\w+|__c11_atomic_\w+|_Atomic|__asm__|__asm|asm)\b")
PLATFORM_TEST = re.compile(r"\s*#\s*(?:if|ifdef|ifndef|elif)\b.*\b(__linux__|__unix__|__APPLE__|"
                           r"__\w+BSD__|_WIN32|__GLIBC__|__x86_64__|__i386__|__aarch64__)\b")


def without_comments(source: str) -> str:
    """Keeps every line at its number."""
    return COMMENT_OR_STRING.sub(
        lambda found: found[0] if found[0].startswith('"') else "\n" * found[0].count("\n"), source)


def may_include(root: Path, path: Path, bracket: str, header: str) -> bool:
    if ".." in header:
        return False
    if bracket == '"':
        return (path.parent / header).exists()
    return header in FREESTANDING or (root / "include" / header).exists()


def line_violations(root: Path, path: Path, line: str) -> Iterator[str]:
    name = path.relative_to(root).as_posix()
    if (found := INCLUDE.match(line)) and not may_include(root, path, found[1], found[2]):
        yield f"{found[2]} is neither a freestanding header nor one of this layer"
    if name != ATOMIC_HEADER and (found := ATOMIC.search(line)):
        yield f"{found[0]} belongs in {ATOMIC_HEADER}"
    if name.startswith("lib/") and (found := PLATFORM_TEST.match(line)):
        yield f"code that depends on {found[1]} belongs in a backend"


def violations(root: Path) -> Iterator[str]:
    """Judges lib/*.[ch] and the public headers."""
    for path in sorted([*root.glob("lib/*.[ch]"), *root.glob("include/park/**/*.h")]):
        for number, line in enumerate(without_comments(path.read_text()).split("\n"), 1):
            for violation in line_violations(root, path, line):
                yield f"{path.relative_to(root)}:{number}: {violation}"
