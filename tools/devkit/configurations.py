"""Every way in which tools/dev builds libpark. docs/development.md has the same table."""

from dataclasses import dataclass

BASE_PACKAGES = ("gcc", "libc6-dev", "meson", "ninja-build")
CRITERION_PACKAGES = ("libcriterion-dev", "pkg-config")
MODEL_PACKAGES = ("g++", "relacy-dev")
PEER_PACKAGES = ("g++", "pkg-config", "libnsync-dev", "libabsl-dev", "libtbb-dev",
                 "libjemalloc-dev", "librust-parking-lot-dev", "rustc", "cargo")

ALL_SUITES = ("unit", "stress", "faults", "tsan", "install", "model", "bench", "dev")


@dataclass(frozen=True)
class Configuration:
    name: str
    summary: str
    options: tuple[str, ...] = ()
    extra_packages: tuple[str, ...] = CRITERION_PACKAGES
    suites: tuple[str, ...] = ("unit", "stress", "faults")
    compilers: tuple[str, str] = ("gcc", "g++")
    cross_file: str | None = None

    @property
    def packages(self) -> tuple[str, ...]:
        return BASE_PACKAGES + self.extra_packages


def cross(name: str, summary: str, *packages: str) -> Configuration:
    """Debian has no Criterion for these targets, so they run the suites that need none."""
    return Configuration(name, summary, extra_packages=packages, suites=("stress", "faults"),
                         cross_file=f"tools/cross/{name}.ini")


POSIX = "-Dpark_backend=posix"
# With these sanitizers, level 2 takes much longer to compile.
ASAN = ("-Db_sanitize=address,undefined", "-Doptimization=1")
TSAN = "-Db_sanitize=thread"
EVERYTHING = ("-Dmodel=enabled", "-Dbenchmarks=enabled")
EVERYTHING_PACKAGES = CRITERION_PACKAGES + MODEL_PACKAGES + PEER_PACKAGES

TESTED = {configuration.name: configuration for configuration in (
    Configuration("gcc", "the default build, with every suite", EVERYTHING,
                  EVERYTHING_PACKAGES + ("clang", "libclang-rt-14-dev"), ALL_SUITES),
    Configuration("posix", "the posix backend", (POSIX,)),
    Configuration("clang", "built with clang", (), CRITERION_PACKAGES + ("clang",),
                  compilers=("clang", "clang++")),
    Configuration("plain", "no spinning and no cheap unlock",
                  ("-Dspin=false", "-Dcheap_unlock=false")),
    Configuration("asan", "AddressSanitizer and UBSan", ASAN),
    Configuration("asan-posix", "the same on the posix backend", (*ASAN, POSIX)),
    Configuration("tsan", "ThreadSanitizer, with libpark's annotations off", (TSAN,)),
    Configuration("tsan-posix", "the same on the posix backend", (TSAN, POSIX)),
    cross("musl", "x86-64 with musl", "musl-tools"),
    cross("i686", "32-bit x86 under qemu-user",
          "gcc-i686-linux-gnu", "libc6-dev-i386-cross", "qemu-user"),
    cross("aarch64", "64-bit Arm under qemu-user",
          "gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user"),
)}

# These are what a user would build, so they leave warnings as warnings. They differ in name
# because meson looks for the benchmark's peers only when it first configures a directory.
MEASURED = ("-Dtests=disabled", "-Dbenchmarks=enabled")
RUN = Configuration("run", "for `tools/dev run`", MEASURED, ("g++",))
BENCH = Configuration("bench", "for `tools/dev bench`", MEASURED, PEER_PACKAGES)
MUTATE = Configuration("mutate", "for `tools/dev mutate`", ("-Dmodel=enabled",), MODEL_PACKAGES)

# Between them, these have a compile command for every file that meson can build.
LINTED = (
    Configuration("lint", "for `tools/dev lint`", EVERYTHING, EVERYTHING_PACKAGES),
    Configuration("lint-other", "for `tools/dev lint`", (POSIX, TSAN)),
)
