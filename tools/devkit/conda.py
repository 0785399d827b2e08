"""Prefixes from conda-forge, and the one that has the benchmark's current peers."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from configurations import BENCH, Configuration
from system import BUILD_ROOT, Failure, check

# Only libraries: the system's compiler builds every peer's loops, against the system's glibc.
PACKAGES = ("folly", "libabseil", "tbb-devel", "libboost-headers")
DEFAULT_PREFIX = BUILD_ROOT / "conda"


def create(prefix: Path, *packages: str) -> None:
    """Leaves nothing behind if it fails."""
    try:
        check(["micromamba", "create", "--yes", "--prefix", prefix, "--override-channels",
               "--channel", "conda-forge", *packages])
    except (Failure, KeyboardInterrupt):
        shutil.rmtree(prefix, ignore_errors=True)
        raise


def missing(prefix: Path) -> list[str]:
    return [name for name in PACKAGES if not any(prefix.glob(f"conda-meta/{name}-[0-9]*.json"))]


def provide(prefix: Path) -> None:
    """Creates the prefix if there is none. One that exists is never changed."""
    if not missing(prefix):
        return
    if prefix.exists():
        raise Failure(f"{prefix} lacks the conda-forge packages {', '.join(missing(prefix))}: "
                      "install them there, or remove it, or give another --conda-prefix")
    if not shutil.which("micromamba"):
        raise Failure("--conda needs micromamba on the PATH, or a --conda-prefix that has "
                      f"conda-forge's {', '.join(PACKAGES)}. "
                      "Without --conda the benchmark runs on the system's packages.")
    print(f"Installing {', '.join(PACKAGES)} from conda-forge in {prefix}", file=sys.stderr)
    create(prefix, *PACKAGES)


def configuration(prefix: Path) -> Configuration:
    """The benchmark's build, with the peers of this prefix ahead of the system's."""
    prefix = prefix.resolve()
    provide(prefix)
    return replace(BENCH, name="bench-conda",
                   options=(*BENCH.options, f"-Dpkg_config_path={prefix / 'lib/pkgconfig'}"))
