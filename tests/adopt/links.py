"""What the README and the manual point to: files, headings, and paths in backquotes."""

import re
from collections.abc import Iterator
from pathlib import Path

FENCED = re.compile(r"^ *```.*?^ *```", re.M | re.S)
CODE = re.compile(r"`[^`]*`")
LINK = re.compile(r"\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]*))?\)")
# A path with a capital letter or a wildcard is a pattern, and not one file.
PATH = re.compile(r"`((?:backends|bench|docs|include|kernel|lib|tests|tools)/[a-z\d_./-]*)[` ]")


def blanked(pattern: re.Pattern[str], text: str) -> str:
    """Without the matches, but with their lines, so that line numbers stay."""
    return pattern.sub(lambda found: "\n" * found[0].count("\n"), text)


def anchors(page: Path) -> set[str]:
    """As GitHub and GitLab derive them."""
    headings = re.findall(r"^#+ (.*)", blanked(FENCED, page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page: Path) -> Iterator[tuple[int, Path, str | None]]:
    """The line, the file and the anchor of each relative link."""
    text = blanked(CODE, blanked(FENCED, page.read_text()))
    for found in LINK.finditer(text):
        target = (page.parent / found[1]).resolve() if found[1] else page
        yield text.count("\n", 0, found.start()) + 1, target, found[2]


def dead_ends(page: Path, root: Path) -> Iterator[str]:
    name = page.relative_to(root)
    for line, target, anchor in links(page):
        if not target.is_relative_to(root):
            yield f"{name}:{line}: a link leaves the project"
        elif not target.exists():
            yield f"{name}:{line}: there is no {target.relative_to(root)}"
        elif anchor and (target.suffix != ".md" or anchor not in anchors(target)):
            yield f"{name}:{line}: {target.relative_to(root)} has no heading #{anchor}"
    for line, text in enumerate(blanked(FENCED, page.read_text()).splitlines(), 1):
        for path in PATH.findall(text):
            if not (root / path).exists():
                yield f"{name}:{line}: there is no {path}"
