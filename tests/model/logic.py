"""Logic mutants: a copy of the model with one piece of the library's source replaced."""

import json
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

LIST = Path(__file__).with_name("logic_mutants.txt")
ROOT = Path(__file__).resolve().parents[2]
PROGRAM = "tests/model/park-model"


class Error(Exception):
    """The run cannot give a verdict."""


@dataclass(frozen=True)
class LogicMutant:
    key: str
    file: Path
    scenarios: list[str]
    source: str


def parse(paragraph: str) -> LogicMutant:
    found = re.fullmatch(r"(.+)\n(\S+) (.+)\n- (.+)\n\+ (.+)", paragraph)
    if not found:
        raise Error(f"{LIST.name} has a malformed paragraph:\n{paragraph}")
    name, file, scenarios, before, after = found.groups()
    source = (ROOT / file).read_text(encoding="utf-8")
    if source.count(before) != 1:
        raise Error(f"{LIST.name}: '{before}' must occur exactly once in {file}")
    return LogicMutant(f"logic: {name}", ROOT / file, scenarios.split(),
                       source.replace(before, after))


def read_mutants() -> list[LogicMutant]:
    text = re.sub(r"(?m)^#.*\n", "", LIST.read_text(encoding="utf-8"))
    return [parse(paragraph.strip()) for paragraph in text.split("\n\n") if paragraph.strip()]


def output_of(command: list[str], build: Path) -> str:
    result = subprocess.run(command, cwd=build, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise Error(f"{shlex.join(command)} failed:\n{result.stderr}")
    return result.stdout


def compiler_for(file: Path, build: Path) -> list[str]:
    """The model's command for this file, without its input and outputs."""
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        if ((build / entry["file"]).resolve() == file
                and "-DPARK_CHEAP_UNLOCK=1" in entry["command"]
                and "model_atomic.h" in entry["command"]):
            words = shlex.split(entry["command"])
            return words[:words.index("-MD")]
    raise Error(f"{file} is no part of the model")


@contextmanager
def built(mutant: LogicMutant, build: Path) -> Iterator[Path]:
    """The mutated object comes first on the line, so its definitions are the ones that count."""
    link = shlex.split(output_of(["ninja", "-t", "commands", PROGRAM], build).splitlines()[-1])
    with tempfile.TemporaryDirectory() as scratch:
        source, code, program = (Path(scratch, name) for name in ("mutant.c", "mutant.o", "model"))
        source.write_text(mutant.source, encoding="utf-8")
        output_of([*compiler_for(mutant.file, build), "-w", f"-iquote{mutant.file.parent}", "-c",
                   str(source), "-o", str(code)], build)
        at = link.index(PROGRAM)
        link[at:at + 1] = [str(program), str(code), "-Wl,--allow-multiple-definition"]
        output_of(link, build)
        yield program
