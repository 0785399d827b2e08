"""`tools/dev simulate`: builds the many-core simulator, and passes on its arguments."""

import subprocess
import sys

import builds
from configurations import MEASURED, Configuration
from system import ROOT, check, require

BUILD = Configuration("simulate", "for `tools/dev simulate`", MEASURED, ("g++",))
SCRIPT = ROOT / "bench/sim/simulate.py"
TARGETS = ("bench/sim/park-sim", "bench/sim/park-sim-host")


def run(arguments: list[str]) -> int:
    command = [sys.executable, "-B", str(SCRIPT)]
    if "-h" not in arguments and "--help" not in arguments:
        require(BUILD.packages)
        print("Building the simulator", file=sys.stderr)
        directory = builds.configure(BUILD)
        check(["ninja", "-C", directory, "--quiet", *TARGETS])
        command += ["--build-dir", str(directory)]
    return subprocess.call([*command, *arguments])
