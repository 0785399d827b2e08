"""Large machines, machines that lack something, and boots from a CD."""

import shlex
import shutil
import unittest
from pathlib import Path

from booting import ENDINGS, PROGRAMS, GuestTest, run

SCALE = PROGRAMS / "scale.elf"
OVMF = Path("/usr/share/ovmf/OVMF.fd")
SLICE_US = 4000


class Scale(GuestTest):
    def test_the_most_threads_can_be_reached(self) -> None:
        self.assertEqual(self.boot("--cpus", "1", "--thread-limit", "4096", SCALE, "threads"),
                         "4096\n")

    def test_neither_a_wake_nor_an_unmap_scans_a_crowd_of_waiters(self) -> None:
        output = self.boot("--icount", "--thread-limit", "2048", SCALE, "crowd")
        few, many = ([int(word) for word in line.split()] for line in output.splitlines())
        # The trees' depth varies with the kernel's addresses. A scan would cost twenty times more.
        for alone, crowded in zip(few, many):
            self.assertLess(crowded, 2 * alone, output)

    def test_a_sleeper_runs_within_a_slice_beside_spinners(self) -> None:
        self.assertLess(int(self.boot("--icount", SCALE, "spinners")), SLICE_US + 50)

    def test_memory_above_4_gib_is_used(self) -> None:
        self.assertRegex(self.boot("--memory", "4096", SCALE, "memory"), r"^40\d\d MiB, 2 CPUs")


class Lacking(GuestTest):
    def machine(self, *words: str) -> tuple[str, Path]:
        """The options for a QEMU in which `words` have the last say."""
        script = f'#!/bin/sh\nexec qemu-system-x86_64 "$@" {shlex.join(words)}\n'
        qemu = self.write("qemu", script.encode())
        qemu.chmod(0o755)
        return "--qemu", qemu

    def test_what_is_missing_is_named(self) -> None:
        for words, lack in ((("-cpu", "qemu64"), "SMEP or SMAP"),
                            (("-cpu", "qemu64,-lm"), "long mode"),
                            (("-cpu", "qemu64,+smep,+smap,-nx"), "no-execute"),
                            (("-machine", "hpet=off"), "no HPET")):
            with self.subTest(words):
                self.boot(*self.machine(*words), ENDINGS, status=125,
                          says=f"the kernel cannot run here: .*{lack}")

    def test_without_acpi_one_cpu_runs(self) -> None:
        output = self.boot(*self.machine("-machine", "acpi=off"), SCALE, "memory", says="no ACPI")
        self.assertIn(" 1 CPUs", output)

    def test_cpus_beyond_the_eighth_are_left_alone(self) -> None:
        self.assertIn(" 8 CPUs", self.boot(*self.machine("-smp", "10"), SCALE, "memory"))

    def test_cpus_need_not_be_numbered_in_a_row(self) -> None:
        machine = self.machine("-smp", "6,sockets=2,cores=3,maxcpus=6")
        self.assertIn(" 6 CPUs", self.boot(*machine, SCALE, "memory"))

    def test_selftest_skips_what_needs_a_device(self) -> None:
        output = self.boot("--edu", "1", "selftest", "one_line", "level_interrupt")
        self.assertRegex(output,
                         r"ok 1 - level_interrupt\w+\n(ok \d - \w+ # SKIP .*edu.*\n){2}1..3")


@unittest.skipUnless(shutil.which("grub-mkrescue") and OVMF.exists(), "there is no GRUB or no OVMF")
class Disc(GuestTest):
    def test_it_boots_on_bios_and_on_uefi_with_one_serial_port(self) -> None:
        iso = self.scratch() / "capos.iso"
        self.boot("--iso", iso, SCALE, "memory")
        for firmware in ("-machine", "pc"), ("-machine", "q35", "-bios", str(OVMF)):
            with self.subTest(firmware):
                done = run(["qemu-system-x86_64", "-nodefaults", "-display", "none", "-nic", "none",
                            "-no-reboot", "-cpu", "qemu64,+smep,+smap", "-smp", "2", "-m", "256",
                            "-device", "isa-debug-exit,iobase=0xf4,iosize=1", "-serial", "stdio",
                            *firmware, "-cdrom", iso])
                self.assertRegex(done.stdout, r"capos 1\n2[45]\d MiB, 2 CPUs\nexit 0\n",
                                 done.stderr)

    def test_it_overwrites_nothing_else(self) -> None:
        self.boot("--iso", self.write("program.c", b"int x;"), status=2, says="is not a CD image")


if __name__ == "__main__":
    unittest.main()
