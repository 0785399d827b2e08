"""The configurations for other systems and CPUs, and the wine and zig that they need."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator

import conda
from configurations import (CRITERION_PACKAGES, LIBRARY_SUITES, LOOP_PACKAGES, TESTED,
                            Configuration, cross)
from system import BUILD_ROOT, Failure

ROUTE_PACKAGES = ("cmake", "git", "make", "pkg-config")

WINDOWS = Configuration(
    "windows", "Windows with mingw-w64, under wine", (),
    (*ROUTE_PACKAGES, "clang", "gcc-mingw-w64-x86-64-win32", "wine", "wine64"),
    (*LIBRARY_SUITES, "platforms"), cross_file="tools/cross/windows.ini", builds_all=True)
PLATFORMS = Configuration(
    "platforms", "macOS and the BSDs by stand-ins and zig; CMake; Helgrind and DRD", (),
    (*CRITERION_PACKAGES, *LOOP_PACKAGES, *ROUTE_PACKAGES, "qemu-user", "valgrind"), ("platforms",))

RARE = [cross(name, f"{cpu} under qemu-user; only by name, not with --all",
              f"gcc-{triplet}", f"libc6-dev-{name}-cross", "qemu-user")
        for name, cpu, triplet in (("armhf", "32-bit Arm", "arm-linux-gnueabihf"),
                                   ("riscv64", "64-bit RISC-V", "riscv64-linux-gnu"),
                                   ("s390x", "big-endian IBM Z", "s390x-linux-gnu"),
                                   ("powerpc", "32-bit PowerPC", "powerpc-linux-gnu"))]

# The default is the longest, and so stays first.
IN_CI = [*list(TESTED.values())[:2], WINDOWS, PLATFORMS, *list(TESTED.values())[2:]]
KNOWN = {each.name: each for each in (*IN_CI, *RARE)}

# The package `zig` would add a second toolchain and its sysroot.
ZIG_PACKAGE = "zig_impl_linux-64=0.15"
ZIG_PREFIX = BUILD_ROOT / "zig"


def provide_zig() -> None:
    if os.environ.get("PARK_ZIG") or shutil.which("zig"):
        return
    if not ZIG_PREFIX.exists():
        if not shutil.which("micromamba"):
            print("Skipping the builds for macOS, the BSDs, riscv32 and x32: they need zig 0.15, "
                  "or micromamba to get it from conda-forge", flush=True)
            return
        print(f"Installing zig from conda-forge in {ZIG_PREFIX}", flush=True)
        conda.create(ZIG_PREFIX, ZIG_PACKAGE)
    found = sorted(ZIG_PREFIX.glob("bin/*zig"))
    if not found:
        raise Failure(f"{ZIG_PREFIX} has no zig: remove it, and it will be installed again")
    os.environ["PARK_ZIG"] = str(found[0])


@contextlib.contextmanager
def wine() -> Iterator[None]:
    """A prefix of our own, whose services are started here: they would hold a test's pipes open."""
    prefix = BUILD_ROOT / "wine"
    prefix.mkdir(parents=True, exist_ok=True)
    # Without the overrides, a new prefix offers to download Mono and Gecko.
    os.environ.update(WINEPREFIX=str(prefix), WINEDEBUG="-all", WINEDLLOVERRIDES="mscoree,mshtml=")

    def quietly(*command: str) -> int:
        return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)

    try:
        quietly("wineserver", "--persistent")
        if quietly("wineboot") != 0:
            raise Failure(f"wine does not start: try `WINEPREFIX={prefix} wineboot`")
        yield
    finally:
        quietly("wineserver", "--kill")


@contextlib.contextmanager
def provided(configurations: list[Configuration]) -> Iterator[None]:
    if PLATFORMS in configurations:
        provide_zig()
    with wine() if WINDOWS in configurations else contextlib.nullcontext():
        yield
