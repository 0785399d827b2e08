"""Reads a public header as the reference that it is.

The first comment describes the family. Each later one documents the declarations that follow it,
up to the next blank line. State words and what follows PARK_DEFINE_INLINES are left out.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

COMMENT = re.compile(r"/\*.*?\*/", re.S)
SCAFFOLDING = re.compile(r"^(?:#ifndef (\w+)\n#define \1|#include .*|PARK_(?:BEGIN|END)_DECLS|"
                         r"/\* clang-format .*|namespace park\n{|} // namespace.*)\n", re.M)
ATTRIBUTES = re.compile(r"\s*\bPARK_(?:R?(?:UN)?LOCKS(?:_IF)?|ASSERTS|REQUIRES|TRUSTED|ANALYSIS)"
                        r"\((?:[^()]|\([^()]*\))*\)|\bPARK_(?:API|INLINE|MUST_CHECK|LOCKABLE)\s+|"
                        r"\bstatic inline |\[\[nodiscard\]\]\s+")
DECLARED = re.compile(r"^#define (\w+)|^(?:typedef .*?|} )(park_\w+);|^[^ #].*?\b(park_\w+)\(",
                      re.M)


@dataclass(frozen=True)
class Entry:
    code: str
    text: str


@dataclass(frozen=True)
class Header:
    path: Path
    title: str
    summary: str
    description: str
    entries: list[Entry]

    @property
    def names(self) -> list[str]:
        """The functions, types and macros of C that it declares."""
        if self.path.suffix != ".h":
            return []
        return ["".join(found) for entry in self.entries for found in DECLARED.findall(entry.code)]


def prose(comment: str) -> str:
    return re.sub(r"^ \*(?: |$)", "", comment[3:-2].rstrip(), flags=re.M)


def blocks(source: str) -> Iterator[str]:
    """Splits at the blank lines that are outside braces."""
    block = ""
    for part in re.split(r"\n{2,}", source.strip()):
        block += part
        code = COMMENT.sub("", block)
        if code.count("{") == code.count("}"):
            yield block
            block = ""
        else:
            block += "\n\n"


def macros(code: str) -> str:
    """A macro's body is its meaning only if that is a number."""
    found = re.findall(r"^(#define \w+(?:\(.*?\))?)( \d\w*$)?", code, re.M)
    return "\n".join(dict.fromkeys(head + number for head, number in found))


def declarations(code: str) -> str:
    code = re.sub(r"\n  private:.*\n};", "\n};", code, flags=re.S)
    code = re.sub(r"\s+: public detail::wrapper<\w+>|\n    static_assert.*\n", "", code)
    code = re.sub(r"\s+: \w+\([^{;]*\)(?=\n *{)", "", ATTRIBUTES.sub("", code))
    code = re.sub(r"\)( const)?( noexcept)?\n( *){\n.*?^\3}$", r")\1\2;", code, flags=re.M | re.S)
    # A declaration that the header had to break is joined, for the page to break in its own way.
    return re.sub(r",\n {8,}", ", ", code).replace("\n\n};", "\n};")


def entry_of(block: str, own_type: str) -> Entry | None:
    comment = COMMENT.match(block)
    text = prose(comment[0]) if comment else ""
    code = block[comment.end() if comment else 0:].strip()
    if found := re.fullmatch(r"typedef struct [^{;]*{(.*)} (\w+);", code, re.S):
        is_opaque = " opaque[" in found[1]
        if is_opaque or found[2] == own_type or text.startswith(found[2] + "."):
            return Entry(f"typedef struct {{ /* private */ }} {found[2]};", text * is_opaque)
    if code.startswith("#"):
        return Entry(macros(code), text) if text else None
    if not code or code.startswith("enum {") or re.match(r"struct \w+;", code):
        return None
    return Entry(declarations(code), text)


def body_of(path: Path) -> str:
    source = path.read_text().partition("*/\n")[2]
    # park.hpp is the sum of its parts.
    parts = re.findall(r"^#include <park/(cxx/\w+.hpp)>", source, re.M) * (path.name == "park.hpp")
    source = source.partition("#ifdef PARK_DEFINE_INLINES")[0].removesuffix("#endif\n")
    return "\n\n".join([SCAFFOLDING.sub("", source), *(body_of(path.parent / p) for p in parts)])


def read(path: Path) -> Header:
    top = COMMENT.match(path.read_text())
    if not top:
        raise SystemExit(f"{path} does not begin with the comment that describes it")
    first = re.match(r"(?:([\w.]+): )?(.*?)\.(?:\s+|$)", prose(top[0]), re.S)
    if not first:
        raise SystemExit(f"{path} does not begin with a sentence")
    own_type = f"park_{path.stem}"
    entries = [entry for block in blocks(body_of(path)) if (entry := entry_of(block, own_type))]
    summary = " ".join(first[2].split())
    description = prose(top[0])[first.start(2):]
    if not description.startswith("libpark"):
        description = description[0].upper() + description[1:]
    return Header(path, first[1] or own_type, summary[0].lower() + summary[1:],
                  description, entries)
