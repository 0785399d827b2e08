"""What the benchmark scripts share: their errors, options, order of rounds and tables."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[1]

Entrant = TypeVar("Entrant")


class UsageError(Exception):
    """Bad arguments or a bad file. The message names the cause."""


class Failure(Exception):
    """A measurement hung, crashed or gave a wrong result. The message says which."""


def version() -> str:
    return str(re.findall(r"\bversion: '([^']+)'", (ROOT / "meson.build").read_text())[0])


def cpu_model() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    fields = {name.strip(): value.strip()
              for name, _, value in (line.partition(":") for line in lines)}
    # A virtual machine often gives one name to several generations, and Arm gives no name at all.
    numbers = [f"{name} {fields[name]}" for name in
               ("cpu family", "model", "CPU implementer", "CPU part") if name in fields]
    notes = numbers + ["virtual machine"] * ("hypervisor" in fields.get("flags", "").split())
    return fields.get("model name", "unknown CPU") + (f" ({', '.join(notes)})" if notes else "")


def new_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--version", action="version", version=f"%(prog)s (libpark {version()})")
    return parser


def bounded(kind: type[int] | type[float], least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"'{text}' is not {noun} from {least:g} to {most:g}")
    return parse


def check_writable(path: Path) -> None:
    """Before the measuring, so that a slip in a path does not cost the run."""
    if path.is_dir():
        raise UsageError(f"cannot write {path}: it is a directory")
    if not path.parent.is_dir():
        raise UsageError(f"cannot write {path}: {path.parent} is not a directory")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UsageError(f"cannot write {path}: permission denied")


def rotated(entrants: Sequence[Entrant], round_number: int) -> list[Entrant]:
    """The order of one round. Each round starts with another, so that none always goes first."""
    shift = round_number % len(entrants)
    return [*entrants[shift:], *entrants[:shift]]


def round_ratios(times: Sequence[float], others: Sequence[float]) -> list[float]:
    """Within each round, so that a drift of the machine cancels. A coarse clock can give 0."""
    return sorted(time / max(other, 1e-6) for time, other in zip(times, others))


@dataclass(frozen=True)
class Table:
    header: list[str]
    lines: list[list[str]]
    left: tuple[str, ...] = ("row",)  # the columns that hold words

    def render(self, markdown: bool) -> str:
        lines = [self.header, *self.lines]
        widths = [max(len(line[i]) for line in lines) for i in range(len(self.header))]
        left = [name in self.left for name in self.header]
        if markdown:
            lines.insert(1, ["---" if is_left else "--:" for is_left in left])
            return "\n".join("| " + " | ".join(line).replace("*", "\\*") + " |" for line in lines)
        return "\n".join("  ".join(cell.ljust(width) if is_left else cell.rjust(width)
                                   for cell, width, is_left in zip(line, widths, left)).rstrip()
                         for line in lines)
