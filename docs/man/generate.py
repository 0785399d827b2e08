"""Writes one section of the man pages: 3 and 7 from the headers, 1 from the tools' --help."""

import argparse
import re
import shutil
import subprocess
from pathlib import Path

import headers
import roff

INCLUDE = Path(__file__).resolve().parents[2] / "include/park"
OVERVIEW = INCLUDE / "park.h"
LOOP = INCLUDE / "loop.h"
TOOLS = ("capos-boot", "park-run", "park-stress")
SEE_ALSO = {"SEE ALSO": ".BR libpark (7)\n"}


def read_families(with_loop: bool) -> list[headers.Header]:
    return [headers.read(path) for path in sorted(INCLUDE.glob("*.h*"))
            if path != OVERVIEW and (with_loop or path != LOOP)]


def synopsis(path: Path) -> str:
    package = "libpark-loop" if path == LOOP else "libpark"
    compiler = "cc app.c" if path.suffix == ".h" else "c++ app.cpp"
    return (roff.declarations(f"#include <park/{path.name}>") + ".PP\n"
            + roff.verbatim(f"{compiler} $(pkg-config --cflags --libs {package})"))


def name_line(names: list[str], summary: str) -> str:
    return roff.escape(f"{', '.join(dict.fromkeys(names))} - {summary}") + "\n"


def library_pages(families: list[headers.Header], version: str) -> dict[str, str]:
    """A page for each family, and a link to it for each name."""
    pages: dict[str, str] = {}
    links: dict[str, str] = {}
    for family in families:
        interface = ".PP\n".join(
            roff.declarations(entry.code) + f".RS 4\n{roff.paragraphs(entry.text)}.RE\n"
            * bool(entry.text) for entry in family.entries)
        links |= {name: f".so man3/{family.title}.3\n" for name in family.names}
        pages[family.title] = roff.page(family.title, 3, version, {
            "NAME": name_line([family.title, *family.names], family.summary),
            "SYNOPSIS": synopsis(family.path),
            "DESCRIPTION": roff.paragraphs(family.description),
            "INTERFACE": interface, **SEE_ALSO})
    return links | pages


def overview_page(families: list[headers.Header], version: str) -> str:
    overview = headers.read(OVERVIEW)
    return roff.page("libpark", 7, version, {
        "NAME": name_line(["libpark"], overview.summary),
        "SYNOPSIS": synopsis(OVERVIEW),
        "DESCRIPTION": roff.paragraphs(overview.description),
        "PAGES": "".join(f".TP\n.BR {family.title} (3)\n{roff.escape(family.summary)}\n"
                         for family in sorted(families, key=lambda family: family.title)),
        "SEE ALSO": ",\n".join(f".BR {roff.escape(tool)} (1)" for tool in TOOLS) + "\n"})


def tool_page(tool: Path, version: str) -> str:
    text = subprocess.run([tool, "--help"], check=True, text=True, stdout=subprocess.PIPE).stdout
    usage, _, rest = re.split(r"(\n+)(?=\S)", text.strip(), maxsplit=1)
    summary = " ".join(re.split(r"\.\s|\n\n", rest)[0].split())
    return roff.page(tool.name, 1, version, {
        "NAME": name_line([tool.name], summary[:1].lower() + summary[1:]),
        "SYNOPSIS": roff.verbatim(re.sub(r"^(?:[Uu]sage:| {6}) ", "", usage, flags=re.M)),
        "DESCRIPTION": roff.verbatim(rest), **SEE_ALSO})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="libpark's version")
    parser.add_argument("directory", type=Path, help="made anew; its name is man1, man3 or man7")
    parser.add_argument("tools", type=Path, nargs="*")
    parser.add_argument("--depfile", type=Path, help="where to list the headers for ninja")
    parser.add_argument("--no-loop", action="store_true", help="leave out libpark-loop")
    options = parser.parse_args()

    if options.directory.name == "man1":
        pages = {tool.name: tool_page(tool.resolve(), options.release) for tool in options.tools}
    elif options.directory.name == "man3":
        pages = library_pages(read_families(not options.no_loop), options.release)
    elif options.directory.name == "man7":
        pages = {"libpark": overview_page(read_families(not options.no_loop), options.release)}
    else:
        parser.error(f"{options.directory} is not named man1, man3 or man7")

    shutil.rmtree(options.directory, ignore_errors=True)
    options.directory.mkdir(parents=True)
    for name, text in pages.items():
        (options.directory / f"{name}.{options.directory.name[-1]}").write_text(text)
    if options.depfile:
        inputs = " ".join(str(path).replace(" ", r"\ ") for path in [INCLUDE, *INCLUDE.rglob("*")])
        options.depfile.write_text(f"{options.directory}: {inputs}\n")


if __name__ == "__main__":
    main()
