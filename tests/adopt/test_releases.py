"""Code that was compiled with the headers of each release in tools/abi/releases, beside today's.

park-stress is built so that each call of an inline function takes the release's copy or today's, at
random. So in every scenario one version releases, and wakes, what the other took or waits for.
"""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
STRESS = ROOT / "tools/stress"
RELEASES = sorted((ROOT / "tools/abi/releases").glob("*.inc"))
SHARED, STATIC, HARNESS = (Path(os.environ[name]) for name in ("SHARED", "STATIC", "HARNESS"))
TODAY = [f"-I{ROOT}/include", "-include", "park/park.h"]
WITH_SHARED = [SHARED, f"-Wl,-rpath,{SHARED.parent}"]

CHOICE = """
static inline int take_the_old(void)
{
    static _Thread_local unsigned state;
    state = state * 1664525 + 1013904223;
    return state >> 31;
}
"""


def inline_functions(*headers: Path) -> set[str]:
    return {name for header in headers
            for name in re.findall(r"^PARK_INLINE\b[^;{(]*?(\w+)\(", header.read_text(), re.M)}


NAMES = sorted(inline_functions(*(ROOT / "include/park").glob("*.h")))


class Releases(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        directory = tempfile.TemporaryDirectory(prefix="libpark-releases-")
        cls.addClassCleanup(directory.cleanup)
        cls.directory = Path(directory.name)

    def output(self, *command: str | Path, **env: str) -> str:
        done = subprocess.run(command, cwd=self.directory, env=os.environ | env, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=200)
        self.assertEqual(done.returncode, 0, f"{command}\n{done.stdout}")
        return done.stdout

    def copies(self, name: str, known: set[str], *flags: str | Path) -> Path:
        """An object with a pointer to each inline function of some headers, or a null one."""
        source = self.directory / f"{name}.c"
        source.write_text("".join(f"void *const inline_{each} = {each if each in known else 0};\n"
                                  for each in NAMES))
        self.output("cc", "-O2", "-fPIC", "-c", *flags, source)
        return source.with_suffix(".o")

    def old_copies(self, release: Path) -> Path:
        return self.copies(f"v{release.stem}", inline_functions(release), "-include", release)

    def plug_in(self, copies: Path) -> Path:
        self.output("cc", "-shared", copies, *WITH_SHARED, "-o", copies.with_suffix(".so"))
        return copies.with_suffix(".so")

    def test_every_inline_function_of_a_release_is_still_there(self) -> None:
        self.assertTrue(RELEASES)
        for release in RELEASES:
            self.assertIn("park_mutex_lock", inline_functions(release))
            self.assertLessEqual(inline_functions(release), {*NAMES})

    def test_old_and_new_code_share_every_primitive_under_contention(self) -> None:
        (self.directory / "either.h").write_text(CHOICE + "".join(
            f"extern __typeof__({name}) *const inline_{name};\n"
            f"#define {name}(...) (inline_{name} && take_the_old() ? "
            f"inline_{name}(__VA_ARGS__) : {name}(__VA_ARGS__))\n"
            for name in NAMES))
        sources = [STRESS / "main.c", *(STRESS / "scenarios").glob("*.c")]
        self.output("cc", "-O1", "-c", *TODAY, "-include", "either.h", f"-I{STRESS}", *sources)
        objects = [source.with_suffix(".o").name for source in sources]
        for release in RELEASES:
            for library in (WITH_SHARED, [STATIC]):
                with self.subTest(release=release.stem, library=library[0].name):
                    self.output("cc", "-pthread", *objects, self.old_copies(release), HARNESS,
                                *library, "-o", "mixed")
                    self.output("./mixed", "--seconds=0.04", "--threads=4")

    def test_an_old_plug_in_loads_before_or_after_the_library_and_shares_locks(self) -> None:
        self.output("cc", *TODAY[:1], HERE / "release_host.c", "-o", "host")
        new = self.plug_in(self.copies("today", {*NAMES}, *TODAY))
        for release in RELEASES:
            with self.subTest(release=release.stem):
                old = self.plug_in(self.old_copies(release))
                self.output("./host", old, new)
                self.output("./host", new, old)
                self.output("./host", old, new, LD_PRELOAD=str(SHARED))


if __name__ == "__main__":
    unittest.main()
