"""What binutils can tell of an ELF file: lines, names, and how to unwind a stack."""

import bisect
import contextlib
import os
import re
import subprocess
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from monitor import Memory, Unreadable

MOST_SCANNED_WORDS = 1024


class Place(NamedTuple):
    function: str
    line: str  # empty if it is unknown

    def __str__(self) -> str:
        return f"{self.function} at {self.line}" if self.line else self.function


class Rule(NamedTuple):
    """Of the code from `start` on: one row of its call frame information, by column."""

    start: int
    end: int
    columns: dict[str, str]


def ask(*command: str | Path) -> str:
    """Without binutils a report has bare addresses."""
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace", check=False).stdout
    except OSError:
        return ""


class Symbols:
    def __init__(self, elf: Path) -> None:
        self.elf = elf.absolute()

    def places(self, addresses: Sequence[int]) -> dict[int, list[Place]]:
        """The function and line of each, and again for each call that it is inlined into."""
        text = ask("addr2line", "--addresses", "--functions", "--inlines", "--demangle",
                   "--exe", self.elf, *map(hex, addresses))
        missing = "??\n?" if text else "?? (names need addr2line, from binutils)\n?"
        found = {}
        answers = re.split(r"^0x[0-9a-f]+\n", text, flags=re.M)[1:]
        for address, answer in zip_longest(addresses, answers, fillvalue=missing):
            lines = re.sub(r" \(discriminator.*", "", str(answer)).splitlines()
            found[int(address)] = [Place(name, "" if "?" in line else os.path.normpath(line))
                                   for name, line in zip(lines[::2], lines[1::2])]
        return found

    @cached_property
    def variables(self) -> list[tuple[int, int, str]]:
        rows = re.findall(r"^(\w+) (\w+) [bBdDrRuV] (.*)$",
                          ask("nm", "--print-size", "--demangle", self.elf), re.M)
        # gcc numbers a function's static variables.
        return [(int(start, 16), int(size, 16), re.sub(r"\.\d+$", "", name))
                for start, size, name in rows]

    def address_of(self, name: str) -> int | None:
        return next((start for start, _, each in self.variables if each == name), None)

    def name_of(self, address: int) -> str | None:
        for start, size, name in self.variables:
            if start <= address < start + size:
                return name if address == start else f"{name}+{address - start}"
        return None

    @cached_property
    def rules(self) -> list[Rule]:
        found: list[Rule] = []
        initial: dict[str, list[dict[str, str]]] = {}
        text = re.sub(r" \(\w+\)", "", ask("readelf", "--debug-dump=frames-interp", self.elf))
        for entry in text.split("\n\n"):
            title, names, *lines = [*entry.strip().splitlines(), "", ""]
            rows = [dict(zip(names.split(), line.split())) for line in lines if line]
            if " CIE" in title:
                initial[title.split()[0]] = rows
            elif code := re.search(r"cie=(\w+) pc=(\w+)\.\.(\w+)", title):
                rows = rows or [row | {"LOC": code[2]} for row in initial.get(code[1], [])]
                found += [Rule(int(row["LOC"], 16), int(code[3], 16), row) for row in rows]
        return sorted(found, key=lambda rule: rule.start)

    @cached_property
    def rule_starts(self) -> list[int]:
        return [rule.start for rule in self.rules]

    def rule_at(self, address: int) -> dict[str, str] | None:
        index = bisect.bisect_right(self.rule_starts, address) - 1
        return self.rules[index].columns if index >= 0 and address < self.rules[index].end else None

    def follows_a_call(self, memory: Memory, address: int) -> bool:
        if not self.rule_at(address - 1):
            return False
        code = memory.read(address - 7, 7)
        return code[2] == 0xe8 or any(code[i] == 0xff and code[i + 1] & 0x38 == 0x10
                                      for i in (0, 1, 3, 4, 5))

    def caller(self, memory: Memory, address: int, rsp: int, rbp: int) -> tuple[int, int, int]:
        """The return address, which is 0 in the outermost frame, and the caller's RSP and RBP."""
        rule = self.rule_at(address)
        if rule is None:
            # musl has no such information, and nor has the target of a wild call.
            for slot in range(rsp, rsp + 8 * MOST_SCANNED_WORDS, 8):
                if self.follows_a_call(memory, memory.word(slot)):
                    return memory.word(slot), slot + 8, rbp
            raise Unreadable
        if rule.get("ra") == "u":
            return 0, rsp, rbp
        if not (base := re.fullmatch(r"(rsp|rbp)\+(\d+)", rule["CFA"])):
            # A function that realigns its stack keeps a frame pointer, and where it came from.
            return memory.word(rbp + 8), memory.word(rbp - 8), memory.word(rbp)
        frame = (rsp if base[1] == "rsp" else rbp) + int(base[2])
        saved = rule.get("rbp", "u")
        if saved.startswith("c-"):
            rbp = memory.word(frame + int(saved[1:]))
        return memory.word(frame - 8), frame, rbp

    def unwind(self, memory: Memory, address: int, rsp: int, rbp: int) -> Iterator[int]:
        """An address within the instruction that each frame is at, innermost first."""
        with contextlib.suppress(Unreadable):
            while True:
                yield address
                returns_to, outer, rbp = self.caller(memory, address, rsp, rbp)
                if returns_to == 0 or outer <= rsp:
                    return
                address, rsp = returns_to - 1, outer
