"""Run by meson after each configuration: takes the tests out of ninja's default target.

Before 1.7, meson puts there all that a test needs, whatever `build_by_default` says. `meson test`
asks ninja for what it needs by name, and `ninja test` gets it through meson-test-prereq.
"""

import os
import re
from pathlib import Path

PREREQUISITES = "meson-test-prereq"


def deferred(text: str) -> str:
    default = re.search(r"^build all: phony (.*)", text, re.M)
    if not default or f"\nbuild {PREREQUISITES}: phony" not in text:
        return text
    targets = re.findall(r"(?:\$.|\S)+", default[1])
    tests = [target for target in targets if target.startswith("tests/")]
    rest = [target for target in targets if target not in (*tests, PREREQUISITES)]
    text = text.replace(default[0], " ".join(["build all: phony", *rest]))
    text = text.replace(f"\nbuild {PREREQUISITES}: phony",
                        " ".join([f"\nbuild {PREREQUISITES}: phony", *tests]))
    return re.sub(r"^(build \S*test: CUSTOM_COMMAND all)\b", rf"\1 {PREREQUISITES}", text,
                  flags=re.M)


if __name__ == "__main__":
    file = Path(os.environ["MESON_BUILD_ROOT"], "build.ninja")
    if file.exists():
        file.write_text(deferred(file.read_text(encoding="utf-8")), encoding="utf-8")
