"""Builds applications with ThreadSanitizer against ordinary builds of libpark, and checks what the
sanitizer reports. Prints TAP."""

import argparse
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator, NamedTuple, Optional, Union

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
REPORT_STATUS = 66
OPTIONS = f"halt_on_error=1 exitcode={REPORT_STATUS} atexit_sleep_ms=0"

# The cases that each build of the library runs. A case is NAME, or NAME/KIND for a kind of lock.
PATTERNS = {
    "shared": ["*", "*/*"],
    "static": ["*/mutex"],
    "posix": ["*", "contended_*/*"],
}

# A report must lead to the application's own line, though the library has no instrumented frame.
NAMED_CALLERS = {
    "opposite_orders/mutex": "mutex_lock",
    "opposite_orders/recursive": "reenter_lock",
}

Arguments = list[Union[str, Path]]

INSTRUMENTED: Arguments = ["-fsanitize=thread", "-D_POSIX_C_SOURCE=200809L"]


class Result(NamedTuple):
    name: str
    fault: Optional[str]


class Builder:
    def __init__(self, compiler: list[str], folder: Path, backend_flags: list[str]) -> None:
        self.backend_flags = backend_flags
        self.compiler = compiler
        self.folder = folder

    def compile(self, name: str, sources: list[Path], flags: Arguments) -> list[Path]:
        folder = self.folder / name
        folder.mkdir()
        subprocess.run([*self.compiler, "-std=c11", "-g", "-Wall", "-Wextra",
                        "-Werror", "-I", ROOT / "include", *flags, "-c", *sources],
                       cwd=folder, check=True)
        return sorted(folder.glob("*.o"))

    def link(self, name: str, objects: list[Path], library: Arguments) -> Path:
        program = self.folder / name
        subprocess.run([*self.compiler, "-fsanitize=thread", *objects, *library, "-pthread",
                        "-o", program], check=True)
        return program

    def variants(self, libraries: list[Path]) -> Iterator[tuple[str, Arguments]]:
        for library in libraries:
            if library.suffix != ".a":
                yield "shared", [library, f"-Wl,-rpath,{library.parent}"]
                continue
            yield "static", [library]
            # Linked first, it takes the place of the archive's own way to sleep.
            flags: Arguments = ["-I", ROOT / "lib", "-I", ROOT / "backends", *self.backend_flags]
            sources = [ROOT / "backends/posix" / name for name in ("dormitory.c", "sleep.c")]
            sleep = self.compile("posix", sources, flags)
            yield "posix", [*sleep, library]


def run(command: Arguments, symbolize: bool) -> tuple[str, int]:
    # clang's runtime also takes common flags, such as abort_on_error, from UBSAN_OPTIONS.
    environment = {**os.environ, "UBSAN_OPTIONS": "",
                   "TSAN_OPTIONS": f"{OPTIONS} symbolize={int(symbolize)}"}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True,
                          stderr=subprocess.STDOUT, check=False)
    return done.stdout, done.returncode


def find_fault(output: str, status: int, report: str) -> Optional[str]:
    """Says what is wrong, unless the run drew exactly `report`."""
    if status == -signal.SIGALRM:
        return f"it hung\n{output}"
    found = re.findall(r"WARNING: ThreadSanitizer: (.*?) \(", output) or ["nothing"]
    if found == [report] and status == (0 if report == "nothing" else REPORT_STATUS):
        return None
    return f"expected {report}; got {', '.join(found)}, status {status}\n{output}"


def check_cases(variant: str, program: Path) -> Iterator[Result]:
    # Naming the frames takes far longer than a case does, so only a failure pays for it.
    output, status = run([program, *PATTERNS[variant]], symbolize=False)
    cases = re.findall(r"^case (\S+) draws (.*?)\n(.*?)^status (-?\d+)$", output, re.M | re.S)
    if status != 0 or not cases:
        yield Result(f"{variant}: the cases run", f"status {status}\n{output}")
    for name, report, text, code in cases:
        fault = find_fault(text, int(code), report)
        if fault:
            fault += "\nOnce more, with names:\n" + run([program, name], symbolize=True)[0]
        yield Result(f"{variant}: {name} draws {report}", fault)


def check_callers(variant: str, program: Path) -> Iterator[Result]:
    for name, caller in NAMED_CALLERS.items():
        output, _ = run([program, name], symbolize=True)
        named = len(re.findall(rf"#\d+ {caller} ", output)) >= 2
        yield Result(f"{variant}: the report of {name} names {caller} for both locks",
                     None if named else output)


def check_stress(variant: str, program: Path) -> Result:
    output, status = run([program, "--threads=4", "--rounds=8", "--seed=1"], symbolize=True)
    return Result(f"{variant}: park-stress draws nothing", find_fault(output, status, "nothing"))


def check_all(builder: Builder, libraries: list[Path]) -> Iterator[Result]:
    tool = ROOT / "tools/stress"
    cases = builder.compile("cases", sorted(HERE.glob("*.c")), INSTRUMENTED)
    sources = [path for path in tool.rglob("*.c")
               if path.parent.name not in ("loop", "windows") and not path.name.startswith("no_")]
    stress = builder.compile("stress", sources, [*INSTRUMENTED, "-D_GNU_SOURCE", "-I", tool])
    for variant, library in builder.variants(libraries):
        program = builder.link(f"cases-{variant}", cases, library)
        yield from check_cases(variant, program)
        if variant == "shared":
            yield from check_callers(variant, program)
        yield check_stress(variant, builder.link(f"stress-{variant}", stress, library))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libraries", nargs="+", type=Path, required=True)
    parser.add_argument("--backend-flags", default="", help="for compiling the posix backend")
    parser.add_argument("compiler", nargs="+")
    arguments = parser.parse_args()
    libraries = [library.resolve() for library in arguments.libraries]
    count = failures = 0
    with tempfile.TemporaryDirectory(prefix="park-tsan-") as folder:
        builder = Builder(arguments.compiler, Path(folder), arguments.backend_flags.split())
        for name, fault in check_all(builder, libraries):
            count += 1
            print(f"{'not ok' if fault else 'ok'} {count} {name}", flush=True)
            if fault:
                failures += 1
                print(f"{name}: {fault}", file=sys.stderr)
    print(f"1..{count}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
