"""`tools/dev simulate`: builds the many-core simulator, and passes on its arguments."""

import sys

import builds
from configurations import MEASURED, Configuration
from system import ROOT, check, require, run_script, wants_help

BUILD = Configuration("simulate", "for `tools/dev simulate`", MEASURED, ("g++",))
SCRIPT = ROOT / "bench/sim/simulate.py"
TARGETS = ("bench/sim/park-sim", "bench/sim/park-sim-host")


def run(arguments: list[str]) -> int:
    if wants_help(arguments):
        return run_script([SCRIPT, *arguments])
    require(BUILD.packages)
    print("Building the simulator", file=sys.stderr)
    directory = builds.configure(BUILD)
    check(["ninja", "-C", directory, "--quiet", *TARGETS])
    return run_script([SCRIPT, "--build-dir", directory, *arguments])
