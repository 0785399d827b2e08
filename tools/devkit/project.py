"""What the commands that ship libpark need to know about the checkout."""

import re

from system import ROOT, Failure

DIST = ROOT / "build/dist"


def version() -> str:
    found = re.search(r"\bversion: '([^']+)'", (ROOT / "meson.build").read_text())
    if not found:
        raise Failure("meson.build names no version")
    return found[1]
