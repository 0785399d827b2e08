#!/usr/bin/env python3
"""How soon --explore finds the fault of each program in tests/guest/faulty, and how soon plain
runs on this Linux machine do."""

import argparse
import re
import statistics
import subprocess
import tempfile
from pathlib import Path

FAULTY = Path(__file__).resolve().parents[2] / "tests/guest/faulty"
MOST_SCHEDULES = 5000
HANG_SECONDS = 2


def schedules_until_failure(boot: Path, source: Path, first_seed: int) -> int:
    command: list[str | Path] = [boot, "--timeout", "300", "--explore", str(MOST_SCHEDULES),
                                 "--seed", str(first_seed), source]
    said = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    if not (found := re.search(r"schedule (\d+) of \d+ failed", said)):
        raise SystemExit(f"{source.name}: {said}")
    return int(found[1])


def runs_until_failure(source: Path, most: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program")
        subprocess.run(["cc", "-O2", "-pthread", source, "-o", program], check=True)
        for count in range(1, most + 1):
            # A pipe lets the wait end as the program does, with no polling.
            try:
                if subprocess.run([program], capture_output=True, timeout=HANG_SECONDS,
                                  check=False, cwd=folder).returncode != 0:
                    return str(count)
            except subprocess.TimeoutExpired:
                return str(count)
    return f"over {most}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build-dir", type=Path, required=True)
    parser.add_argument("--searches", type=int, default=10, help="each from another first seed")
    parser.add_argument("--runs", type=int, default=5000, help="the most on Linux")
    options = parser.parse_args()
    boot = options.build_dir / "tools/boot/capos-boot"
    print(f"{'program':<20}{'schedules: mean':>16}{'most':>6}{'runs on Linux':>16}")
    for source in sorted(FAULTY.glob("*.c")):
        counts = [schedules_until_failure(boot, source, 1 + search * MOST_SCHEDULES)
                  for search in range(options.searches)] or [0]
        print(f"{source.stem:<20}{statistics.mean(counts):>16.1f}{max(counts):>6}"
              f"{runs_until_failure(source, options.runs):>16}", flush=True)


if __name__ == "__main__":
    main()
