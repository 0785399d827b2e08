"""The commands of tools/dev, which has already checked the command's name."""

import argparse
import signal
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

import abi
import amalgamate
import boot
import builds
import conda
import lint
import package
import project
import simulate
import testing
from configurations import ALL_SUITES, BENCH, DEFAULT, MUTATE, RUN, Configuration
from platforms import IN_CI, KNOWN
from system import ROOT, Failure, check, require, run_script, wants_help

BENCH_SCRIPT = ROOT / "bench/run.py"
PROGRAMS_SCRIPT = ROOT / "bench/programs/compare.py"
PRELOAD_BUILD = Configuration("programs", "for `tools/dev bench --programs`",
                              ("-Dtests=disabled",), ("hyperfine",))
MUTATE_SCRIPT = ROOT / "tests/model/mutate.py"


def make_parser(command: str, description: str, epilog: str = "") -> argparse.ArgumentParser:
    return argparse.ArgumentParser(prog=f"tools/dev {command}", description=description,
                                   epilog=epilog, allow_abbrev=False,
                                   formatter_class=argparse.RawDescriptionHelpFormatter)


def chosen(parser: argparse.ArgumentParser, kind: str, names: list[str],
           known: Collection[str]) -> list[str]:
    """The names given, once each, or all the known ones if none was."""
    for name in names:
        if name not in known:
            parser.error(f"unknown {kind} '{name}' (choose from {', '.join(known)})")
    return list(dict.fromkeys(names or known))


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def command_run(arguments: list[str]) -> int:
    make_parser("run", "Build, stress-test briefly and compare with glibc.").parse_args(arguments)
    require(RUN.packages)
    print("Building libpark", flush=True)
    directory = builds.build(RUN)
    print("\nStress-testing every primitive", flush=True)
    if subprocess.call(builds.stress_command(directory, RUN, 0.25)) != 0:
        raise Failure("the stress test failed")
    print("\nComparing with glibc", flush=True)
    return run_script([BENCH_SCRIPT, "--build-dir", directory, "--quick"])


def command_test(arguments: list[str]) -> int:
    table = "".join(f"\n  {each.name:<12}{each.summary}" for each in KNOWN.values())
    parser = make_parser("test", "Build with -Werror and run the tests.", f"configurations:{table}")
    parser.add_argument("names", nargs="*", metavar="CONFIGURATION",
                        help=f"default: {DEFAULT}, without the suite `model`")
    parser.add_argument("--all", action="store_true", help="run every configuration but the rare")
    parser.add_argument("--suite", action="append", default=[],
                        help=f"run only this suite, or several: {', '.join(ALL_SUITES)}")
    parser.add_argument("--repeat", type=positive, default=1, metavar="N",
                        help="run each test N times")
    parser.add_argument("--soak", type=positive, default=0, metavar="SECONDS",
                        help="then run each park-stress scenario for this long")
    parser.add_argument("--jobs", type=positive, default=2, metavar="N",
                        help="work on N configurations at once (default: 2)")
    options = parser.parse_intermixed_args(arguments)

    suites = chosen(parser, "suite", options.suite, ALL_SUITES)
    if not (options.all or options.names or options.suite):
        suites.remove("model")  # it takes as long as all the others together
    plan = testing.Plan(suites, options.repeat, options.soak, options.jobs)
    if options.all and options.names:
        parser.error(f"--all runs every configuration, so leave out '{options.names[0]}'")
    if options.all:
        return testing.run([each for each in IN_CI if plan.suites_of(each)], plan)

    names = chosen(parser, "configuration", options.names or [DEFAULT], KNOWN)
    for name in names:
        if not plan.suites_of(KNOWN[name]):
            others = [each.name for each in IN_CI if plan.suites_of(each)]
            parser.error(f"{name} has only the suites {', '.join(KNOWN[name].suites)}: "
                         f"try {' or '.join(others)}")
    note = f"`tools/dev test --all` runs all {len(IN_CI)} configurations, and the model checks."
    return testing.run([KNOWN[name] for name in names], plan, "" if options.names else note)


def command_lint(arguments: list[str]) -> int:
    parser = make_parser("lint", "Run the static checks.")
    parser.add_argument("names", nargs="*", metavar="CHECK",
                        help=f"{', '.join(lint.CHECKS)} (default: all)")
    parser.add_argument("--deep", action="store_true",
                        help="let the analyzer of `tidy` follow many more paths, for minutes")
    options = parser.parse_intermixed_args(arguments)
    return lint.run(chosen(parser, "check", options.names, lint.CHECKS), options.deep)


def bench_programs(arguments: list[str]) -> int:
    require(PRELOAD_BUILD.packages)
    print("Building libpark", file=sys.stderr)
    directory = builds.configure(PRELOAD_BUILD)
    preload = "lib/pthread/libpark-pthread.so"
    check(["ninja", "-C", directory, "--quiet", preload])
    return run_script([PROGRAMS_SCRIPT, "--library", directory / preload, *arguments])


def command_bench(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tools/dev bench", add_help=False, allow_abbrev=False,
        description="Build, and pass the other arguments to the script that is described below.")
    parser.add_argument("--programs", action="store_true",
                        help="time real programs under the preload, in place of the rows")
    parser.add_argument("--conda", action="store_true",
                        help="add folly, and take Abseil and oneTBB from conda-forge")
    parser.add_argument("--conda-prefix", type=Path, metavar="DIR",
                        help="the same, from this prefix; micromamba creates it if it is absent")
    options, rest = parser.parse_known_args(arguments)
    with_conda = options.conda or options.conda_prefix
    if options.programs and with_conda:
        parser.error("--programs compares with glibc alone, and takes nothing from conda-forge")
    if wants_help(rest):
        print(parser.format_help(), flush=True)
    if wants_help(rest) or any(word.partition("=")[0] in ("--list", "--from") for word in rest):
        return run_script([PROGRAMS_SCRIPT if options.programs else BENCH_SCRIPT, *rest])
    if options.programs:
        return bench_programs(rest)

    configuration = BENCH
    if with_conda:
        configuration = conda.configuration(options.conda_prefix or conda.DEFAULT_PREFIX)
    require(configuration.packages)
    # Standard output is the benchmark's alone, since it may be JSON.
    print("Building libpark and its peers" +
          ("" if with_conda else ", from the system's packages (--conda has newer ones)"),
          file=sys.stderr)
    return run_script([BENCH_SCRIPT, "--build-dir", builds.build(configuration), *rest])


def command_mutate(arguments: list[str]) -> int:
    if wants_help(arguments):
        print("tools/dev supplies the build directory, and passes on the rest:\n", flush=True)
        return run_script([MUTATE_SCRIPT, "--help"])
    require(MUTATE.packages)
    print("Building the model", file=sys.stderr)
    return run_script([MUTATE_SCRIPT, builds.build(MUTATE), *arguments])


def add_output(parser: argparse.ArgumentParser, default: Path) -> None:
    parser.add_argument("--output", type=Path, default=default, metavar="DIRECTORY",
                        help=f"where the files go (default: {default.relative_to(ROOT)})")


def command_package(arguments: list[str]) -> int:
    parser = make_parser("package", "Make the source tarball, and Debian packages from it.",
                         "They hold the files as they are now, committed or not.")
    add_output(parser, project.DIST)
    parser.add_argument("--tarball-only", action="store_true", help="make no Debian packages")
    options = parser.parse_args(arguments)
    debian = not options.tarball_only
    require([*package.TARBALL_PACKAGES, *(package.build_dependencies() if debian else [])])
    if changes := package.uncommitted():
        print(f"These changes are not committed, and are packaged too:\n{changes}", file=sys.stderr)
    print(f"Packaging libpark {project.version()}", file=sys.stderr)
    print(*package.run(options.output, debian), sep="\n")
    return 0


def command_amalgamate(arguments: list[str]) -> int:
    parser = make_parser("amalgamate", "Write all of libpark as park.c and park.h.")
    add_output(parser, project.DIST / "park")
    print(*amalgamate.run(parser.parse_args(arguments).output), sep="\n")
    return 0


def command_abi(arguments: list[str]) -> int:
    parser = make_parser("abi", "Compare the libraries with the ABI that tools/abi records.",
                         "An addition is no break, but is guarded only once it is recorded.")
    parser.add_argument("--update", action="store_true", help="record the ABI as it is now")
    options = parser.parse_args(arguments)
    require(abi.BUILD.packages)
    directory = builds.configure(abi.BUILD)
    check(["meson", "compile", "-C", directory, *abi.TARGETS])
    breaks = abi.breaks(directory)
    print(*breaks or ["Nothing breaks the recorded ABI."], sep="\n")
    if options.update:
        abi.write(directory, abi.RECORD)
        print(f"Recorded in {abi.RECORD}" + (", with the breaks above" if breaks else ""))
    return 1 if breaks and not options.update else 0


COMMANDS = {"run": command_run, "test": command_test, "lint": command_lint,
            "bench": command_bench, "mutate": command_mutate, "package": command_package,
            "amalgamate": command_amalgamate, "abi": command_abi, "boot": boot.run,
            "simulate": simulate.run}


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return COMMANDS[sys.argv[1]](sys.argv[2:])
    except (Failure, OSError) as failure:
        print(f"tools/dev: {failure}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\ntools/dev: interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
