"""The little of man(7) that the pages need."""

import re
import textwrap
from collections.abc import Iterator

CODE_WIDTH = 72
NAME = re.compile(r"`([^`]+)`|\b((?:park|PARK)_\w+)")


def escape(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq").replace("^", r"\(ha")
    text = re.sub(r"[^\0-\x7f]", lambda found: rf"\[u{ord(found[0]):04X}]", text)
    return re.sub(r"^\.", r"\\&.", text, flags=re.M)


def verbatim(text: str) -> str:
    return f".EX\n{escape(text)}\n.EE\n"


def broken(line: str) -> Iterator[str]:
    """A declaration, broken between its parameters."""
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    while len(line) > CODE_WIDTH and "/*" not in line:
        cuts = [found.start() for found in re.finditer(r", (?![^<]*>)", line)]
        if not cuts:
            break
        cut = max((cut for cut in cuts if cut < CODE_WIDTH), default=cuts[0])
        yield line[:cut + 1]
        line = indent + line[cut + 2:]
    yield line


def declarations(code: str) -> str:
    lines = (part for line in code.split("\n") for part in broken(line))
    return ".nf\n" + "".join(rf"\fB{escape(line)}\fR" + "\n" for line in lines) + ".fi\n"


def paragraphs(text: str) -> str:
    """An indented paragraph is code or a table. `name` is a parameter."""
    parts = []
    for paragraph in re.split(r"\n\n(?! )|(?<=\S)\n\n(?= )", text) if text else []:
        if paragraph.startswith(" "):
            parts.append(f".RS 4\n{verbatim(textwrap.dedent(paragraph))}.RE\n")
        else:
            parts.append(NAME.sub(lambda found: rf"\fI{found[1]}\fR" if found[1]
                                  else rf"\fB{found[2]}\fR", escape(paragraph)) + "\n")
    return ".PP\n".join(parts)


def page(title: str, section: int, version: str, sections: dict[str, str]) -> str:
    return (f'.TH {escape(title)} {section} "" "libpark {version}" "libpark manual"\n'
            ".nr HY 0\n.nh\n.ad l\n"
            + "".join(f".SH {name}\n{body}" for name, body in sections.items() if body))
