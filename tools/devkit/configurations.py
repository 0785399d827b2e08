"""Every way in which tools/dev builds libpark. docs/development.md has the same table."""

from dataclasses import dataclass

BASE_PACKAGES = ("gcc", "libc6-dev", "meson", "ninja-build")
CRITERION_PACKAGES = ("libcriterion-dev", "pkg-config")
MODEL_PACKAGES = ("g++", "relacy-dev")
PEER_PACKAGES = ("g++", "pkg-config", "libnsync-dev", "libabsl-dev", "libtbb-dev",
                 "libjemalloc-dev", "librust-parking-lot-dev", "rustc", "cargo")

LOOP_PACKAGES = ("liburing-dev", "pkg-config")
TOOL_PACKAGES = ("libdw-dev", "pkg-config")
GUEST_PACKAGES = ("binutils", "musl-dev", "qemu-system-x86")
# What makes a CD image of the kernel, and the firmware that boots it.
DISC_PACKAGES = ("grub-common", "grub-efi-amd64-bin", "grub-pc-bin", "mtools", "ovmf", "xorriso")
# What the tests run under the preload and park-run.
PROGRAM_PACKAGES = ("faketime", "guile-3.0", "hyperfine", "libdebuginfod1", "libgc-dev",
                    "libjemalloc2", "libsqlite3-dev", "memcached", "pigz", "sysbench", "xz-utils",
                    "zstd")
ADOPTION_PACKAGES = ("abigail-tools", "build-essential", "cmake", "debhelper", "gdb", "git",
                     "groff-base", "man-db")
# The sanitizers' reports name functions only with llvm-symbolizer.
CLANG_PACKAGES = ("clang", "libclang-rt-14-dev", "llvm-14")

LIBRARY_SUITES = ("unit", "stress", "faults")
# The code of these does not depend on the backend.
COMPONENT_SUITES = ("loop", "ring", "kernel")
HOST_SUITES = (*LIBRARY_SUITES, *COMPONENT_SUITES, "fuzz", "pthread", "run", "tsan", "install",
               "adopt", "model", "bench", "dev")
ALL_SUITES = (*HOST_SUITES, "guest", "platforms")


@dataclass(frozen=True)
class Configuration:
    name: str
    summary: str
    options: tuple[str, ...] = ()
    extra_packages: tuple[str, ...] = CRITERION_PACKAGES + LOOP_PACKAGES
    suites: tuple[str, ...] = LIBRARY_SUITES
    compilers: tuple[str, str] = ("gcc", "g++")
    cross_file: str | None = None
    builds_all: bool = False  # and not only what its suites need

    @property
    def packages(self) -> tuple[str, ...]:
        return BASE_PACKAGES + self.extra_packages


def cross(name: str, summary: str, *packages: str) -> Configuration:
    """Debian has no Criterion for these targets, so they run the suites that need none."""
    return Configuration(name, summary, extra_packages=packages, suites=("stress", "faults"),
                         cross_file=f"tools/cross/{name}.ini", builds_all=True)


POSIX = "-Dpark_backend=posix"
RING = "-Dpark_backend=capos-ring"
KERNEL = "-Dpark_backend=capos-kernel"
# With these sanitizers, level 2 takes much longer to compile.
ASAN = ("-Db_sanitize=address,undefined", "-Doptimization=1")
TSAN = "-Db_sanitize=thread"
EVERYTHING = ("-Dmodel=enabled", "-Dbenchmarks=enabled", "-Dloop=enabled")
EVERYTHING_PACKAGES = (CRITERION_PACKAGES + MODEL_PACKAGES + PEER_PACKAGES + LOOP_PACKAGES +
                       TOOL_PACKAGES + CLANG_PACKAGES + ("libuv1-dev",))
WITH_COMPONENTS = LIBRARY_SUITES + COMPONENT_SUITES
# The faults are injected above the backend, and are slow to build, so not every build has them.
WITHOUT_FAULTS = ("unit", "stress")

DEFAULT = "gcc"

# They start in this order: the longest first, and late those that can reuse the others' objects.
TESTED = {configuration.name: configuration for configuration in (
    Configuration(DEFAULT, "the default build, with every suite but the guest's", EVERYTHING,
                  EVERYTHING_PACKAGES + PROGRAM_PACKAGES + ADOPTION_PACKAGES + GUEST_PACKAGES,
                  HOST_SUITES, builds_all=True),
    Configuration("kernel", "the capOS kernel, booted in QEMU", (KERNEL,),
                  GUEST_PACKAGES + DISC_PACKAGES + ("g++", "gdb"), ("guest",), builds_all=True),
    Configuration("asan", "AddressSanitizer and UBSan", ASAN, suites=WITH_COMPONENTS),
    Configuration("tsan", "ThreadSanitizer, with libpark's annotations off", (TSAN,),
                  suites=WITH_COMPONENTS),
    Configuration("clang", "built with clang", (), CRITERION_PACKAGES + LOOP_PACKAGES + ("clang",),
                  WITHOUT_FAULTS, compilers=("clang", "clang++")),
    Configuration("posix", "the posix backend", (POSIX,)),
    Configuration("ring", "the capos-ring backend", (RING,), suites=(*LIBRARY_SUITES, "ring")),
    Configuration("plain", "no spinning and no cheap unlock",
                  ("-Dspin=false", "-Dcheap_unlock=false")),
    Configuration("asan-posix", "the same on the posix backend", (*ASAN, POSIX),
                  suites=WITHOUT_FAULTS),
    Configuration("asan-ring", "the same on capos-ring", (*ASAN, RING),
                  suites=(*WITHOUT_FAULTS, "ring")),
    Configuration("tsan-posix", "the same on the posix backend", (TSAN, POSIX),
                  suites=("stress",)),
    Configuration("tsan-ring", "the same on capos-ring", (TSAN, RING),
                  suites=(*WITHOUT_FAULTS, "ring")),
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
    Configuration("lint-posix", "for `tools/dev lint`", (POSIX, TSAN)),
    Configuration("lint-ring", "for `tools/dev lint`", (RING,)),
    Configuration("lint-kernel", "for `tools/dev lint`", (KERNEL, "-Dbenchmarks=enabled"),
                  ("musl-dev",)),
)
