"""The layering check of `tools/dev lint`."""

import tempfile
import unittest
from pathlib import Path

import layering


def judge(name: str, source: str) -> str:
    """The violations of a tree that holds this file and a few empty headers."""
    with tempfile.TemporaryDirectory() as root:
        tree = {"include/park/wait.h": "", "lib/backend.h": "", "backends/x.h": "",
                "lib/policy/x.h": "", "lib/lot/x.h": "", "lib/primitives/x.h": "", name: source}
        for file, text in tree.items():
            Path(root, file).parent.mkdir(parents=True, exist_ok=True)
            Path(root, file).write_text(text)
        return "\n".join(layering.violations(Path(root)))


class Layering(unittest.TestCase):
    def test_own_and_freestanding_headers_are_allowed(self) -> None:
        source = '#include "backend.h"\n#include <park/wait.h>\n#include <stdint.h>\n'
        self.assertEqual(judge("lib/a.c", source), "")

    def test_any_other_header_is_reported_at_its_line(self) -> None:
        for include in ("<string.h>", '"string.h"', "<stdatomic.h>", '"../backends/x.h"'):
            self.assertIn("lib/a.c:3: ", judge("lib/a.c", f"/*\n */\n#  include {include}\n"))

    def test_a_public_header_may_not_include_the_seam(self) -> None:
        self.assertIn("may not include backend.h, from lib",
                      judge("include/park/a.h", '#include "backend.h"'))

    def test_includes_within_lib_point_one_way(self) -> None:
        folders = ("policy", "lot", "primitives")
        for own, folder in enumerate(folders):
            for other, included in enumerate(folders):
                verdict = judge(f"lib/{folder}/a.c", f'#include "{included}/x.h"')
                self.assertEqual("may not include" in verdict, other > own)

    def test_the_kernels_core_knows_neither_libc_nor_libpark(self) -> None:
        for include in ("<string.h>", "<park/wait.h>", '"backend.h"'):
            self.assertIn("may not include", judge("kernel/core/a.c", f"#include {include}"))
        self.assertEqual(judge("kernel/hosted/a.c", "#include <string.h>"), "")

    def test_atomics_are_allowed_in_one_header_only(self) -> None:
        for source in ("__atomic_load_n(p, 0);", "__sync_synchronize();", "_Atomic int n;"):
            self.assertIn("belongs in", judge("lib/a.c", source))
            self.assertIn("belongs in", judge("include/park/detail/other.h", source))
            self.assertEqual(judge("include/park/detail/atomic.h", source), "")

    def test_comments_may_mention_anything(self) -> None:
        self.assertEqual(judge("lib/a.c", "/* __atomic_load_n\n#include <stdio.h> */ // asm"), "")

    def test_lib_may_not_ask_which_platform_it_is_on(self) -> None:
        self.assertIn("depends on __linux__", judge("lib/a.c", "#if A && defined(__linux__)"))


if __name__ == "__main__":
    unittest.main()
