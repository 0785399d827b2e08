"""Counts test cases. One meson test is often a whole program of them."""

import re
from dataclasses import dataclass

ANSI_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Tally:
    passed: int = 0
    failed: int = 0
    skipped: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.passed + other.passed, self.failed + other.failed,
                     self.skipped + other.skipped)

    def __str__(self) -> str:
        skipped = f", {self.skipped} skipped" if self.skipped else ""
        return f"{self.passed} passed, {self.failed} failed{skipped}"

    @property
    def exit_status(self) -> int:
        return 0 if self.passed and not self.failed else 1


def reported(output: str) -> Tally | None:
    """What a program says of its own cases, as Criterion, unittest, TAP or in a plain line."""
    output = ANSI_COLOUR.sub("", output)
    if found := re.search(r"Synthesis: Tested: (\d+) \| Passing: (\d+) \| Failing: (\d+)", output):
        tested, passed, failed = map(int, found.groups())
        return Tally(passed, failed, tested - passed - failed)
    if found := re.search(r"^Ran (\d+) tests? in .*\n\n(.*)", output, re.M):
        counts = {kind: int(count) for kind, count in re.findall(r"(\w+)=(\d+)", found[2])}
        failed = counts.get("failures", 0) + counts.get("errors", 0)
        skipped = counts.get("skipped", 0)
        # Each subtest that fails or is skipped is counted, so they can outnumber the tests.
        return Tally(max(int(found[1]) - failed - skipped, 0), failed, skipped)
    if found := re.search(r"^(\d+) passed, (\d+) failed(?:, (\d+) skipped)?$", output, re.M):
        return Tally(*map(int, found.groups("0")))
    if lines := re.findall(r"^(?:not )?ok\b.*", output, re.M):
        failed = sum(line.startswith("not") for line in lines)
        skipped = sum(line.startswith("ok") and "# SKIP" in line.upper() for line in lines)
        return Tally(len(lines) - failed - skipped, failed, skipped)
    return None


def of_meson_test(result: str, output: str) -> Tally:
    """A test fails if either meson's `result` or its own output says so."""
    cases = reported(output)
    if result == "SKIP":
        return Tally(skipped=1)
    if result == "EXPECTEDFAIL":
        return Tally(passed=1)
    if result != "OK":
        cases = cases or Tally()
        return Tally(cases.passed, max(cases.failed, 1), cases.skipped)
    if cases == Tally():
        # A filter that matches nothing must not pass for a test.
        return Tally(failed=1)
    return cases or Tally(passed=1)
