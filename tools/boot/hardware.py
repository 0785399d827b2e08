"""The emulated machine. bench/guest boots Linux on the same one."""

QEMU = "qemu-system-x86_64"
MAX_CPUS = 8
MEMORY_MIB = range(32, 65536 + 1)
DEFAULT_MEMORY_MIB = 256

# Devices in these two slots share an interrupt line.
EDU_SLOTS = (4, 8)


def arguments(cpus: int, icount: bool, memory: int = DEFAULT_MEMORY_MIB, edu: int = 0) -> list[str]:
    """QEMU's arguments, but for the serial ports and what to boot."""
    words = ["-nodefaults", "-no-user-config", "-machine", "pc", "-cpu", "qemu64,+smep,+smap",
             "-m", str(memory), "-smp", str(cpus), "-display", "none", "-nic", "none", "-no-reboot",
             "-device", "isa-debug-exit,iobase=0xf4,iosize=1"]
    if icount:
        words += ["-accel", "tcg,thread=single", "-icount", "shift=0,sleep=off"]
    else:
        words += ["-accel", "tcg,thread=multi"]
    for slot in EDU_SLOTS[:edu]:
        words += ["-device", f"edu,addr={slot}"]
    return words
