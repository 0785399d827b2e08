"""Reads the machine code of a local wake. Usage: test_local_wake.py OBJDUMP SHARED-LIBRARY"""

import re
import subprocess
import sys
import unittest
from collections import defaultdict

OBJDUMP, LIBRARY = sys.argv.pop(1), sys.argv.pop(1)

# x86-64, then aarch64. An xchg of two registers is padding.
SYNCHRONIZING = re.compile(r"^(lock|[lms]fence|syscall|int |xchg.*\(|"
                           r"ld(a|xr|xp|clr|set|eor)|st(l|xr|xp)|cas|swp|d[ms]b|svc)")
THREAD_LOCAL = re.compile(r"%fs:|tpidr_el0")
BRANCH = re.compile(r"^(?:call|j\w+|b|bl|b\.\w+|[ct]bn?z)\s[^#]*<([^+>]+)")


def disassemble() -> dict[str, list[str]]:
    functions = defaultdict(list)
    name = ""
    for line in subprocess.check_output([OBJDUMP, "-d", "--no-show-raw-insn", LIBRARY],
                                        text=True).splitlines():
        if found := re.fullmatch(r"[0-9a-f]+ <(.+)>:", line):
            name = found[1]
        elif found := re.fullmatch(r"\s*[0-9a-f]+:\s+(.+)", line):
            functions[name].append(found[1])
    return dict(functions)


FUNCTIONS = disassemble()


def reachable(start: str, boundary: str = "") -> dict[str, list[str]]:
    """All that `start` can run without passing through `boundary`, the trace hook aside."""
    reached: dict[str, list[str]] = {}
    pending = [start]
    while pending:
        name = pending.pop()
        if name not in reached and name != boundary:
            reached[name] = [] if "@plt" in name else FUNCTIONS[name]
            pending += [found[1] for line in reached[name] if (found := BRANCH.match(line))]
    return reached


def matching(pattern: re.Pattern[str], functions: dict[str, list[str]]) -> list[str]:
    return [f"{name}: {line}" for name, lines in functions.items() for line in lines
            if pattern.search(line)]


def imports(functions: dict[str, list[str]]) -> list[str]:
    # A hardened build calls the one that is left out only to abort.
    return [name for name in functions if "@plt" in name and name != "__stack_chk_fail@plt"]


class LocalWake(unittest.TestCase):
    def test_it_has_no_atomic_operation_fence_system_call_or_call_of_another_library(self) -> None:
        for name in ("park_waker_wake", "park_loop_wake"):
            local = reachable(name, boundary="park_channel_send")
            self.assertEqual(matching(SYNCHRONIZING, local), [])
            self.assertEqual(imports(local), [])

    def test_the_direct_form_reads_no_thread_local_storage(self) -> None:
        direct = reachable("park_loop_wake", boundary="park_waker_wake")
        self.assertEqual(matching(THREAD_LOCAL, direct), [])

    def test_the_same_checks_find_all_of_that_in_a_remote_wake(self) -> None:
        remote = reachable("park_waker_wake")
        self.assertTrue(matching(SYNCHRONIZING, remote))
        self.assertTrue(matching(THREAD_LOCAL, remote))
        self.assertIn("syscall@plt", imports(remote))


if __name__ == "__main__":
    unittest.main()
