"""The C and C++ blocks of the README and the manual. docs/development.md gives the convention."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"((?:^ *<!--(?:(?!-->).)*-->\n+)*)^( *)```(c|cpp|c\+\+)\n(.*?)^\2```",
                   re.M | re.S)
COMMON_HEADERS = ("park/park.h", "park/loop.h", "errno.h", "pthread.h", "stdio.h", "stdlib.h",
                  "string.h", "time.h")
GUEST_HEADERS = (*(name for name in COMMON_HEADERS if name != "park/loop.h"), "capos/runtime.h")
WARNINGS = ("-Wall", "-Wextra", "-Werror")


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    is_cxx: bool
    code: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.page}:{self.line}"

    def note(self, start: str) -> str | None:
        """What follows `start` in the comment before the block that begins so."""
        return next((note[len(start):].strip() for note in self.notes if note.startswith(start)),
                    None)

    @property
    def is_program(self) -> bool:
        return "int main(" in self.code

    @property
    def is_for_guest(self) -> bool:
        return "guest" in self.notes

    def readings(self, headers: tuple[str, ...] = COMMON_HEADERS) -> list[str]:
        """Whole files, one of which must compile."""
        code = f'#line {self.line} "{self.page}"\n{self.code}'
        if self.is_program:
            return [code]
        headers += ("park/park.hpp",) * self.is_cxx
        before = "".join(f"#include <{header}>\n" for header in headers)
        before += "".join(f'#pragma GCC diagnostic ignored "-Wunused-{what}"\n' for what in
                          ("function", "variable", "parameter", "but-set-variable"))
        before += f"{self.note('given:') or ''}\n"
        result = "long" if re.search(r"\breturn [^;]", self.code) else "void"
        end = "return 0;" * (result == "long")
        return [before + code, f"{before}{result} fragment(void) {{\n{code}{end}}}\n"]


def blocks_of(page: str, text: str) -> Iterator[Block]:
    for found in BLOCK.finditer(text):
        notes = tuple(note.strip() for note in re.findall(r"<!--(.*?)-->", found[1], re.S))
        yield Block(page, text.count("\n", 0, found.start(4)) + 1, found[3] != "c", found[4], notes)


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks() -> list[Block]:
    return [block for page in pages()
            for block in blocks_of(str(page.relative_to(ROOT)), page.read_text())]


def first_stray_line(excerpt: str, source: str) -> str | None:
    """The first line of an excerpt that does not follow the ones before it in the source."""
    rest = (line.strip() for line in source.splitlines())
    wanted = (line.strip() for line in excerpt.splitlines())
    return next((line for line in wanted if line not in ("", "...") and line not in rest), None)
