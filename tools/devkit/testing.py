"""`tools/dev test`: builds each configuration and runs its meson suites."""

import json
import os
import time
from dataclasses import dataclass
from pathlib import Path

import builds
import platforms
import tally
from configurations import ALL_SUITES, Configuration
from system import BUILD_ROOT, Failure, capture, check, in_parallel, require
from tally import Tally

# Left to themselves, UBSan carries on after a report and ASan misses a use after return.
SANITIZER_ENV = {
    "ASAN_OPTIONS": "detect_stack_use_after_return=1:halt_on_error=1:abort_on_error=1",
    "UBSAN_OPTIONS": "print_stacktrace=1:halt_on_error=1:abort_on_error=1",
    "TSAN_OPTIONS": "halt_on_error=1:abort_on_error=1",
}
# Many configurations differ in a few files only. Their directories are siblings, so the relative
# paths in an object's debug information hold in all of them.
CACHE_ENV = {"CCACHE_DIR": str(BUILD_ROOT / "ccache"), "CCACHE_NOHASHDIR": "1",
             "CCACHE_DEPEND": "1", "CCACHE_MAXSIZE": "1G"}


@dataclass(frozen=True)
class Plan:
    suites: list[str]
    repeat: int
    soak_seconds: int
    jobs: int

    def suites_of(self, configuration: Configuration) -> list[str]:
        return [suite for suite in configuration.suites if suite in self.suites]


def check_suites_exist(directory: Path, suites: list[str]) -> None:
    """A suite vanishes without a word if meson lacks what it needs, or if no list has its name."""
    tests = json.loads((directory / "meson-info/intro-tests.json").read_text())
    defined = {suite.partition(":")[2] for test in tests for suite in test["suite"]}
    if empty := [suite for suite in suites if suite not in defined]:
        raise Failure(f"no test in suite {', '.join(empty)}: see {directory}/meson-logs")
    if unlisted := sorted(defined.difference(ALL_SUITES)):
        raise Failure(f"tools/devkit/configurations.py does not list these suites: {unlisted}")


def run_suites(directory: Path, suites: list[str], repeat: int, reports: list[str]) -> Tally:
    check_suites_exist(directory, suites)
    log = directory / "meson-logs/testlog.json"
    log.unlink(missing_ok=True)
    status, meson_output = capture(
        ["meson", "test", "-C", str(directory), f"--repeat={repeat}",
         *(f"--suite={suite}" for suite in suites)], SANITIZER_ENV)

    total = Tally()
    for line in log.read_text().splitlines() if log.exists() else []:
        test = json.loads(line)
        output = (test["stdout"] or "") + test.get("stderr", "")
        cases = tally.of_meson_test(test["result"], output)
        total += cases
        if cases.failed:
            reports.append(f"--- {test['name']}: {test['result']}, exit status {test['returncode']}"
                           f"\n$ {' '.join(test['command'])}\n{output.rstrip()}")
    if not total.failed and (status != 0 or not total.passed):
        raise Failure(f"meson could not build the tests, or ran none:\n{meson_output.rstrip()}")
    return total


def run_configuration(configuration: Configuration, plan: Plan) -> Tally:
    start = time.monotonic()
    total = Tally()
    reports: list[str] = []
    try:
        suites = plan.suites_of(configuration)
        directory = builds.configure(configuration, "-Dwerror=true", launcher="ccache")
        # For a few chosen suites, meson builds only what they need.
        if configuration.builds_all and {*configuration.suites} <= {*suites, "model"}:
            builds.compile_all(directory)
        total += run_suites(directory, suites, plan.repeat, reports)
        if plan.soak_seconds:
            builds.compile_all(directory)
            check(builds.stress_command(directory, configuration, plan.soak_seconds), SANITIZER_ENV)
            total += Tally(passed=1)
    except Failure as failure:
        reports.append(f"--- {failure}")
        total += Tally(failed=1)
    heading = f"{configuration.name:<12}{time.monotonic() - start:4.0f} s   {total}"
    print("\n".join([heading, *reports, ""]), end="", flush=True)
    return total


def run(configurations: list[Configuration], plan: Plan, closing_note: str = "") -> int:
    require(["ccache", *(package for each in configurations for package in each.packages)])
    os.environ.update(CACHE_ENV)
    print(f"Building and testing {', '.join(each.name for each in configurations)}", flush=True)
    with platforms.provided(configurations):
        total = sum(in_parallel(lambda each: run_configuration(each, plan), configurations,
                                plan.jobs), Tally())
    if closing_note:
        print(closing_note)
    print(total)
    return total.exit_status
