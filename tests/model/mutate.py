#!/usr/bin/env python3
"""Shows that the model's scenarios bite.

Weakens each ordering of libpark by one step, drops each fence and wake, and makes each change
of logic_mutants.txt, one at a time. Some scenario must fail for each such mutant, or survivors.txt
must say why none can.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import logic
from logic import Error, LogicMutant

SURVIVORS = Path(__file__).with_name("survivors.txt")
PROGRAMS = ("park-model", "park-model-atomic-unlock")
CHECKER_TESTS = ("litmus_", "checker_")

# Most mutants die in a shallow search, so the suite's own comes last.
SURVEY = ["--bound=0", "--schedules=2000"]
SEARCHES: list[list[str]] = [
    ["--bound=0", "--schedules=200"],
    ["--bound=1", "--schedules=2000"],
    [],
]

WEAKER = {
    "acquire": ["relaxed"],
    "release": ["relaxed"],
    "acq_rel": ["acquire", "release"],
    "seq_cst": ["acq_rel"],
}
WEAKER_THAN_SEQ_CST = {"load": ["acquire"], "store": ["release"]}


@dataclass(frozen=True)
class Site:
    name: str  # FILE:LINE:OPERATION
    function: str
    order: str

    @property
    def operation(self) -> str:
        return self.name.split(":")[2]

    @property
    def position(self) -> tuple[str, int]:
        file, line, _ = self.name.split(":")
        return file, int(line)

    def weakenings(self) -> list[str]:
        if self.operation == "wake":
            return ["dropped"]
        if self.order == "seq_cst" and self.operation in WEAKER_THAN_SEQ_CST:
            return WEAKER_THAN_SEQ_CST[self.operation]
        return WEAKER.get(self.order, [])


@dataclass(frozen=True)
class Mutant:
    site: Site
    order: str
    key: str  # FILE FUNCTION OPERATION[#N] ORDER, which outlives a change of line numbers


# For each program, the sites that each of its scenarios reaches.
Coverage = dict[Path, dict[str, set[Site]]]


def run(program: Path, arguments: list[str]) -> tuple[bool, str]:
    """Returns whether every scenario passed, and the output."""
    result = subprocess.run([str(program), *arguments], capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1):
        command = " ".join([str(program), *arguments])
        raise Error(f"{command} ended with status {result.returncode}: {result.stderr.strip()}")
    return result.returncode == 0, result.stdout


def parse_sites(output: str) -> set[Site]:
    return {Site(*line.split()[1:]) for line in output.splitlines() if line.startswith("site ")}


def list_mutants(program: Path) -> list[Mutant]:
    mutants = []
    seen: Counter[str] = Counter()
    sites = [site for site in parse_sites(run(program, ["--sites"])[1]) if site.weakenings()]
    for site in sorted(sites, key=lambda site: (site.position, site.operation)):
        stem = f"{site.position[0]} {site.function} {site.operation}"
        seen[stem] += 1
        if seen[stem] > 1:
            stem += f"#{seen[stem]}"
        mutants += [Mutant(site, order, f"{stem} {order}") for order in site.weakenings()]
    return mutants


def survey(program: Path) -> dict[str, set[Site]]:
    reached = {}
    for scenario in run(program, ["--list"])[1].split():
        if scenario.startswith(CHECKER_TESTS):
            continue
        passed, output = run(program, [*SURVEY, "--reached", scenario])
        if not passed:
            raise Error(f"{scenario} fails without a mutant; run {program} {scenario}")
        reached[scenario] = parse_sites(output)
    return reached


def survey_all(programs: list[Path], pool: ThreadPoolExecutor) -> Coverage:
    coverage = dict(zip(programs, pool.map(survey, programs)))
    # The second program differs only for the scenarios that use the cheap unlock.
    cheap, atomic = coverage.values()
    for scenario, sites in cheap.items():
        if all(site.operation != "split_decrement" for site in sites):
            del atomic[scenario]
    return coverage


def cause_of_failure(output: str, command: str) -> re.Match[str]:
    failure = re.search(r"FAILS: ([^:]*):.*\nnot ok \d+ - (\w+)", output)
    if not failure:
        raise Error(f"{command} failed without naming a cause")
    return failure


def hunt_logic(mutant: LogicMutant, original: Path) -> tuple[bool, str]:
    with logic.built(mutant, original.parents[2]) as program:
        for search in SEARCHES:
            output = run(program, [*search, "--first-failure", *mutant.scenarios])[1]
            if "not ok" in output:
                failure = cause_of_failure(output, mutant.key)
                if not run(original, [*search, failure[2]])[0]:
                    raise Error(f"{failure[2]} fails without a mutant; run {original} {failure[2]}")
                return True, f"{failure[1]} in {failure[2]}"
    return False, "no scenario fails"


def hunt(mutant: Mutant | LogicMutant, coverage: Coverage) -> tuple[bool, str]:
    """Returns whether the mutant was caught, and how or why not."""
    if isinstance(mutant, LogicMutant):
        return hunt_logic(mutant, next(iter(coverage)))
    reached = False
    for search in SEARCHES:
        for program, scenarios in coverage.items():
            names = [name for name, sites in scenarios.items() if mutant.site in sites]
            if not names:
                continue
            reached = True
            mutation = f"--mutant={mutant.site.name}={mutant.order}"
            passed, output = run(program, [*search, mutation, *names])
            if passed:
                continue
            failure = cause_of_failure(output, f"{program} {mutation}")
            if not run(program, [*search, failure[2]])[0]:
                raise Error(f"{failure[2]} fails without a mutant; run {program} {failure[2]}")
            return True, f"{failure[1]} in {failure[2]}"
    return False, "no scenario fails" if reached else "no scenario reaches it"


def read_excuses(mutants: list[Mutant | LogicMutant]) -> set[str]:
    """The keys in survivors.txt. Each paragraph is some keys, and then an indented reason."""
    excused: set[str] = set()
    text = re.sub(r"(?m)^#.*\n", "", SURVIVORS.read_text(encoding="utf-8"))
    for paragraph in filter(str.strip, text.split("\n\n")):
        lines = paragraph.strip("\n").splitlines()
        keys = [line for line in lines if not line.startswith(" ")]
        if len(keys) == len(lines):
            raise Error(f"{SURVIVORS.name} gives no reason for '{keys[0]}'")
        excused.update(keys)
    for key in sorted(excused - {mutant.key for mutant in mutants}):
        raise Error(f"{SURVIVORS.name} names '{key}', which is not a mutant; see --list")
    return excused


def parse_part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"'{text}' is not I/N with I from 1 to N")
    return int(match[1]), int(match[2])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a build directory with -Dmodel=enabled")
    parser.add_argument("--only", default="", metavar="TEXT", help="the mutants with TEXT in a key")
    parser.add_argument("--part", type=parse_part, default=(1, 1), metavar="I/N",
                        help="every Nth mutant, from the Ith")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N")
    parser.add_argument("--list", action="store_true", help="print the mutants' keys instead")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def build_programs(build: Path) -> list[Path]:
    targets = [f"tests/model/{name}" for name in PROGRAMS]
    result = subprocess.run(["ninja", "-C", str(build), *targets], capture_output=True, text=True,
                            check=False)
    if result.returncode != 0:
        raise Error(f"cannot build the model in {build}; was it set up with -Dmodel=enabled?\n"
                    f"{result.stdout}{result.stderr}")
    return [build.resolve() / target for target in targets]


def judge(mutants: list[Mutant | LogicMutant], excused: set[str], programs: list[Path],
          jobs: int) -> bool:
    began = time.monotonic()
    tally: Counter[str] = Counter()
    with ThreadPoolExecutor(jobs) as pool:
        coverage = survey_all(programs, pool)
        verdicts = pool.map(lambda mutant: hunt(mutant, coverage), mutants)
        for mutant, (caught, detail) in zip(mutants, verdicts):
            if mutant.key not in excused:
                verdict = "caught" if caught else "SURVIVED"
            else:
                verdict = "NEEDLESSLY EXCUSED" if caught else "excused"
            tally[verdict] += 1
            place = f" (line {mutant.site.position[1]})" if isinstance(mutant, Mutant) else ""
            print(f"{verdict:8} {mutant.key}{place}: {detail}", flush=True)
    failed = len(mutants) - tally["caught"] - tally["excused"]
    print(f"{len(mutants)} mutants: {tally['caught']} caught, {tally['excused']} excused, "
          f"in {time.monotonic() - began:.0f} s")
    print(f"{len(mutants) - failed} passed, {failed} failed")
    return failed == 0


def main() -> int:
    arguments = parse_arguments()
    try:
        programs = build_programs(arguments.build)
        every: list[Mutant | LogicMutant] = [*list_mutants(programs[0]), *logic.read_mutants()]
        part, parts = arguments.part
        mutants = [mutant for mutant in every if arguments.only in mutant.key][part - 1::parts]
        if not mutants:
            raise Error("no mutant is selected; see --list")
        if arguments.list:
            print("\n".join(mutant.key for mutant in mutants))
            return 0
        return 0 if judge(mutants, read_excuses(every), programs, arguments.jobs) else 1
    except (Error, OSError) as error:
        print(f"mutate.py: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
