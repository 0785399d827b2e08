"""A CD image that boots the kernel through GRUB, on BIOS and on UEFI."""

import shutil
import subprocess
from pathlib import Path

from layout import Failure, Status

PACKAGES = "Debian: grub-common, grub-pc-bin, grub-efi-amd64-bin, xorriso and mtools"
MODULES = "multiboot2 normal"
MENU = """\
multiboot2 /boot/capos-kernel.elf
module2 --nounzip /boot/image
boot
"""


def boots_both_ways(iso: Path) -> bool:
    """grub-mkrescue leaves out, without a word, a platform whose files are not installed."""
    report = subprocess.run(["xorriso", "-indev", f"stdio:{iso}", "-report_el_torito", "plain"],
                            stdin=subprocess.DEVNULL, capture_output=True, text=True,
                            errors="replace", check=False).stdout
    return " BIOS " in report and " UEFI " in report


def build(kernel: Path, image: bytes, folder: Path, output: Path) -> None:
    boot = folder / "disc/boot"
    (boot / "grub").mkdir(parents=True)
    shutil.copy(kernel, boot / "capos-kernel.elf")
    (boot / "image").write_bytes(image)
    (boot / "grub/grub.cfg").write_text(MENU)
    made = folder / "disc.iso"
    command = ["grub-mkrescue", f"--install-modules={MODULES}", "--fonts=", "--locales=",
               "--themes=", "-o", str(made), str(boot.parent)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace", check=False)
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT,
                      f"cannot run grub-mkrescue: {error.strerror} ({PACKAGES})") from error
    if done.returncode != 0 or not boots_both_ways(made):
        raise Failure(Status.CANNOT_BOOT, "grub-mkrescue made no image for both BIOS and UEFI "
                      f"({PACKAGES})\n{done.stderr}".rstrip())
    shutil.copyfile(made, output)
