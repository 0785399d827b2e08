"""Compiles and links libpark with `zig cc` for systems that cannot run here.

PARK_ZIG names the zig, of version 0.15, if it is not on the PATH.
"""

import os
import shutil
import unittest
from pathlib import Path

from installation import ROOT, needs
from routes import CONSUMER, STRICT, executable, with_two_files

ZIG = os.environ.get("PARK_ZIG") or shutil.which("zig")
TIMED = Path(__file__).with_name("timed.c")

CROSS_FILE = """
[binaries]
c = '{compiler}'
ar = '{archiver}'
[host_machine]
system = '{system}'
cpu_family = '{cpu}'
cpu = '{cpu}'
endian = 'little'
"""

# Meson 1.0 does not know zig's linker, which takes the options of these.
AS_LLD = 'case "$* " in *"-Wl,--version "*) echo LLD 20.1.0; exit;; esac'
AS_LD64 = """case "$* " in
*"-Wl,--version "*) echo 'ld: unknown option: --version' >&2; exit 1;;
*"-Wl,-v "*) echo '@(#)PROGRAM:ld PROJECT:ld64-951.9' >&2; exit;;
esac"""

# It refuses -rpath-link. Without -rtlib=none it would build a runtime library for each target.
CALL_ZIG = """
for word; do shift; case $word in -Wl,-rpath-link*) ;; *) set -- "$@" "$word";; esac; done
case " $* " in *" -c "* | *" -E "* | *" --version "*) ;; *) set -- -rtlib=none "$@";; esac
exec "{zig}" cc -target {target} -fno-sanitize=all -g0 "$@"
"""

rare = unittest.skipUnless(os.environ.get("PARK_RARE_TARGETS"), "PARK_RARE_TARGETS is not set")


@unittest.skipUnless(ZIG, "there is no zig")
class Zig(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.place = with_two_files(cls)
        cache = str(cls.place.directory / "cache")
        cls.place.env |= {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache}

    def cc(self, target: str, *arguments: str | Path) -> bytes:
        self.place.run(ZIG, "cc", "-target", target, "-fno-sanitize=all", "-g0", *STRICT, "-I.",
                       *arguments, "-o", "output")
        return (self.place.directory / "output").read_bytes()

    def link_consumer(self, target: str, *flags: str) -> bytes:
        for source, name in ((CONSUMER, "program.o"), ("park/park.c", "library.o")):
            (self.place.directory / name).write_bytes(self.cc(target, *flags, "-c", source))
        return self.cc(target, "-rtlib=none", "-pthread", "program.o", "library.o")

    def meson(self, cpu: str, system: str) -> tuple[bytes, bytes]:
        """Returns the shared library and park-stress of the system's default build."""
        target = f"{cpu}-{'macos' if system == 'darwin' else system}"
        compiler = executable(self.place, f"{target}-cc",
                              (AS_LD64 if system == "darwin" else AS_LLD) +
                              CALL_ZIG.format(zig=ZIG, target=target))
        # Its help would lead meson to make thin archives, which zig cannot link.
        archiver = executable(self.place, "zig-ar", f'[ "$1" = -h ] || exec "{ZIG}" ar "$@"')
        cross_file = self.place.write(f"{target}.ini", CROSS_FILE.format(
            compiler=compiler, archiver=archiver, system=system, cpu=cpu))
        self.place.run("meson", "setup", target, ROOT, "--cross-file", cross_file, "-Dwerror=true",
                       "--buildtype=plain")
        self.place.run("ninja", "-C", target, "tools/stress/park-stress")
        build = self.place.directory / target
        library = build / "lib" / ("libpark.0.dylib" if system == "darwin" else "libpark.so.0")
        return library.read_bytes(), (build / "tools/stress/park-stress").read_bytes()

    def test_meson_builds_the_library_and_park_stress_for_macos(self) -> None:
        library, stress = self.meson("aarch64", "darwin")
        self.assertIn(b"_os_sync_wait_on_address_with_timeout", library)
        self.assertIn(b"_pthread_cond_timedwait_relative_np", library)
        self.assertNotIn(b"ulock", library)
        self.assertFalse(b"\0_sem_init\0" in library + stress, "sem_init always fails there")

    def test_meson_builds_them_for_freebsd(self) -> None:
        self.assertIn(b"_umtx_op", self.meson("x86_64", "freebsd")[0])

    @rare
    def test_meson_builds_them_for_netbsd(self) -> None:
        self.assertIn(b"pthread_condattr_setclock", self.meson("x86_64", "netbsd")[0])

    def test_the_two_files_pick_the_native_call_unless_posix_is_asked_for(self) -> None:
        for target, call in (("x86_64-macos.11.0", b"os_sync"), ("x86_64-freebsd", b"_umtx_op")):
            for posix in ([], ["-DPARK_POSIX_BACKEND"]):
                with self.subTest(target, posix=posix):
                    self.assertEqual(call in self.link_consumer(target, *posix), not posix)

    def test_the_two_files_build_with_an_sdk_from_before_os_sync(self) -> None:
        self.place.write("older/Availability.h",
                         "#pragma GCC system_header\n#include_next <Availability.h>\n"
                         "#undef __MAC_14_4\n")
        output = self.cc("x86_64-macos.11.0", "-Iolder", "-O1", "-c", "park/park.c")
        self.assertNotIn(b"\0_os_sync_wait_on_address\0", output)

    def test_each_32_bit_abi_gives_the_kernel_its_own_time_type(self) -> None:
        for target, old_call, bits in (("x86_64-linux-gnux32", True, 64),
                                       ("riscv32-linux-gnu", False, 32),
                                       ("riscv32-linux-musl", False, 32),
                                       ("mips-linux-gnueabi", True, 32)):
            with self.subTest(target):
                check = self.place.write("time.c", '#include "park/park.c"\n'
                                         f'_Static_assert(sizeof(linux_long) * 8 == {bits}, "");\n')
                self.cc(target, "-c", check)
                code = self.cc(target, "-E", check)
                self.assertEqual(b" old_time[" in code, old_call)
                self.assertEqual(b" new_time[" in code, bits == 32)

    @rare
    @needs("qemu-riscv32")
    def test_a_timeout_works_on_riscv32(self) -> None:
        self.cc("riscv32-linux-musl", "-O1", TIMED, "park/park.c")
        self.place.run("qemu-riscv32", "output")


if __name__ == "__main__":
    unittest.main()
