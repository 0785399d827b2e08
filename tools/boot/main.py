"""capos-boot: finds or compiles the program, boots it, and says how it ended."""

import argparse
import contextlib
import os
import shlex
import signal
import socket
import struct
import tempfile
from pathlib import Path
from types import FrameType

import hardware
import image
import machine
import options as command_line
import toolchain
import verdict
from layout import Failure, Layout, Status

ENDING_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)

# The start of the ELF note NT_GNU_ABI_TAG, which glibc puts in every program.
LINUX_NOTE = struct.pack("<3I4sI", 4, 16, 1, b"GNU", 0)


class Signalled(BaseException):
    """Unwinds, which ends QEMU and removes the temporary files."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def write_to_stderr(text: str) -> None:
    """If nobody reads it, the exit status still tells."""
    with contextlib.suppress(OSError):
        machine.writer_to(2)(os.fsencode(text))


def say(text: str) -> None:
    write_to_stderr(f"capos-boot: {text}\n")


def find_program(layout: Layout, name: str) -> Path:
    bundled = layout.bundled()
    path = bundled.get(name, Path(name))
    if not path.exists():
        raise Failure(Status.NOT_FOUND, f"'{name}' is neither a file nor a bundled program "
                      f"({', '.join(bundled)})")
    if not path.is_file():
        raise Failure(Status.BAD_PROGRAM, f"'{name}' is not a regular file")
    return path


def read_program(path: Path, memory_mib: int) -> bytes:
    # The kernel holds the file and the loaded program at once.
    if path.stat().st_size > (memory_mib << 20) // 2:
        raise Failure(Status.BAD_PROGRAM, f"{path} is larger than half of the machine's "
                      f"{memory_mib} MiB; --memory gives it more")
    try:
        program = path.read_bytes()
    except OSError as error:
        raise Failure(Status.BAD_PROGRAM, f"cannot read {path}: {error.strerror}") from error
    # The kernel would load a static one, which would then make Linux's system calls.
    if LINUX_NOTE in program[:4096]:
        raise Failure(Status.BAD_PROGRAM, f"{path} is built for Linux: pass its .c file instead, "
                      "or build it with the flags that --cflags and --libs print")
    return program


def listen_for_gdb(port: int | None, folder: Path) -> tuple[socket.socket, str]:
    """A socket, and gdb's name for it. Whoever connects controls QEMU, so by default only the
    user can."""
    try:
        if port is None:
            path = str(folder / "gdb")
            return socket.create_server(path, family=socket.AF_UNIX), path
        server = socket.create_server(("127.0.0.1", port))
        return server, f"127.0.0.1:{server.getsockname()[1]}"
    except OSError as error:
        raise Failure(Status.CANNOT_BOOT, f"cannot listen for gdb: {error}") from error


def boot(layout: Layout, options: argparse.Namespace, program: Path, folder: Path) -> int:
    if not layout.kernel.is_file():
        raise Failure(Status.CANNOT_BOOT, f"the kernel, {layout.kernel}, is missing")
    name = options.argv[0]
    initrd = folder / "image"
    initrd.write_bytes(image.build(read_program(program, options.memory), options.argv,
                                   options.grant, options.thread_limit, options.drill))
    command = [options.qemu,
               *hardware.arguments(options.cpus, options.icount, options.memory, options.edu),
               "-kernel", str(layout.kernel), "-initrd", str(initrd)]
    inherited = []
    if options.gdb or options.gdb_port is not None:
        server, target = listen_for_gdb(options.gdb_port, folder)
        inherited.append(server.fileno())
        command += ["-S", "-gdb", "chardev:gdb", "-chardev",
                    f"socket,id=gdb,fd={server.fileno()},server=on,wait=off,nodelay=on"]
        attach = ["gdb", str(layout.kernel), "-ex", f'add-symbol-file "{program.resolve()}"',
                  "-ex", f"target remote {target}"]
        say(f"waiting for gdb. Attach it as below, then `hbreak main` and `continue`:\n"
            f"  {shlex.join(attach)}")
    run = machine.run(command, options.timeout, inherited)
    try:
        return verdict.exit_status(run, name, program, layout.kernel)
    except Failure:
        if not run.stderr_ends_a_line:
            write_to_stderr("\n")
        raise


def perform(layout: Layout, options: argparse.Namespace) -> int:
    if options.cflags or options.libs:
        print(shlex.join((toolchain.compile_flags(layout) if options.cflags else [])
                         + (toolchain.link_flags(layout) if options.libs else [])))
        return 0
    program = find_program(layout, options.argv[0])
    if options.output:
        toolchain.compile_program(layout, program, Path(options.output))
        return 0
    with tempfile.TemporaryDirectory(prefix="capos-boot-") as name:
        folder = Path(name)
        if program.suffix == ".c":
            source, program = program, folder / "program.elf"
            toolchain.compile_program(layout, source, program)
        return boot(layout, options, program, folder)


def leave(number: int, _frame: FrameType | None) -> None:
    # A second signal must not cut the cleaning short.
    for each in ENDING_SIGNALS:
        signal.signal(each, lambda *_: None)
    raise Signalled(number)


def die_of(number: int) -> int:
    """A shell stops its script or loop at Ctrl-C only if the command died of the signal."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    return 128 + number


def occupy_standard_descriptors() -> None:
    """Or one of QEMU's pipes would take the place of one that is closed."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def perform_or_explain(layout: Layout) -> int:
    try:
        return perform(layout, command_line.parse(layout))
    except Failure as failure:
        say(str(failure))
        return failure.status
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except OSError as error:
        say(str(error).removeprefix(f"[Errno {error.errno}] "))
        return Status.CANNOT_BOOT


def main(layout: Layout) -> int:
    occupy_standard_descriptors()
    try:
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, leave)
        return perform_or_explain(layout)
    except Signalled as signalled:
        return die_of(signalled.number)
