"""What the tests of the ways in share."""

import re
import unittest
from pathlib import Path

from installation import ROOT, Workplace, scratch

CONSUMER = ROOT / "tests/install/consumer.c"
STRICT = ("-std=c11", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wundef",
          "-Wmissing-prototypes", "-Werror")


def from_the_manual(marker: str) -> str:
    """The block of CMake in docs/installing.md that has these words."""
    blocks = re.findall(r"^```cmake\n(.*?)^```", (ROOT / "docs/installing.md").read_text(),
                        re.M | re.S)
    [block] = [block for block in blocks if marker in block]
    return block


def write_subdirectory_project(place: Workplace) -> None:
    (place.directory / "libpark").symlink_to(ROOT)
    place.write("CMakeLists.txt", from_the_manual("add_subdirectory"))


def with_two_files(case: type[unittest.TestCase], **env: str) -> Workplace:
    place = Workplace(scratch(case.addClassCleanup), **env)
    place.run(ROOT / "tools/dev", "amalgamate", "--output", "park")
    return place


def executable(place: Workplace, name: str, body: str) -> Path:
    script = place.write(name, f"#!/bin/sh\n{body}\n")
    script.chmod(0o755)
    return script
