"""capos-boot: finds or compiles the program, boots it, and says how it ended."""

import argparse
import contextlib
import os
import shlex
import signal
import socket
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import FrameType

import explore
import hardware
import image
import iso
import machine
import options as command_line
import toolchain
import verdict
from layout import Failure, Layout, Status, say, write_to_stderr
from monitor import Monitor

ENDING_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)

# The start of the ELF note NT_GNU_ABI_TAG, which glibc puts in every program.
LINUX_NOTE = struct.pack("<3I4sI", 4, 16, 1, b"GNU", 0)


class Signalled(BaseException):
    """Unwinds, which ends QEMU and removes the temporary files."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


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


class Job:
    """A program that is ready to boot."""

    def __init__(self, layout: Layout, options: argparse.Namespace, program: Path, marked: bool,
                 folder: Path) -> None:
        if not layout.kernel.is_file():
            raise Failure(Status.CANNOT_BOOT, f"the kernel, {layout.kernel}, is missing")
        self.kernel = layout.kernel
        self.options = options
        self.program = program
        self.marked = marked
        self.folder = folder

    def boot_image(self, inspect: bool, schedule: image.Schedule | None) -> bytes:
        options = self.options
        return image.build(read_program(self.program, options.memory), options.argv, options.grant,
                           options.thread_limit, options.drill, inspect, schedule)

    def schedule(self, seed: int, runs: int = 1, flags: int = 0) -> image.Schedule:
        return image.Schedule(seed, runs, self.options.steps, self.options.cpus,
                              flags | (image.MARKED if self.marked else 0))

    def wait_for_gdb(self, server: socket.socket, target: str) -> list[str]:
        attach = ["gdb", str(self.kernel), "-ex", f'add-symbol-file "{self.program.resolve()}"',
                  "-ex", f"target remote {target}"]
        say(f"waiting for gdb. Attach it as below, then `hbreak main` and `continue`:\n"
            f"  {shlex.join(attach)}")
        return ["-S", "-gdb", "chardev:gdb", "-chardev",
                f"socket,id=gdb,fd={server.fileno()},server=on,wait=off,nodelay=on"]

    def run(self, schedule: image.Schedule | None,
            observe: Callable[[str], None] = lambda _: None) -> machine.Run:
        options = self.options
        initrd = self.folder / "image"
        initrd.write_bytes(self.boot_image(True, schedule))
        cpus, edu = (1, 0) if schedule else (options.cpus, options.edu)
        command = [options.qemu, *hardware.arguments(cpus, options.icount, options.memory, edu),
                   "-kernel", str(self.kernel), "-initrd", str(initrd)]
        inherited = []
        if options.gdb:
            server, target = listen_for_gdb(options.gdb_port, self.folder)
            inherited.append(server.fileno())
            command += self.wait_for_gdb(server, target)
        with contextlib.closing(Monitor(self.folder)) as monitor:
            return machine.run(command, options.timeout, inherited, monitor, observe,
                               lambda lines: verdict.examine(lines, monitor, self.program))

    def judge(self, run: machine.Run) -> int:
        """Says what went wrong, if anything, and returns the exit status."""
        try:
            return verdict.exit_status(run, self.options.argv[0], self.kernel)
        except Failure as failure:
            if not run.stderr_ends_a_line:
                write_to_stderr("\n")
            say(str(failure))
            return failure.status

    def explore(self) -> int:
        options = self.options
        progress = explore.Progress(options.explore)
        first = 1 if options.seed is None else options.seed
        try:
            run = self.run(self.schedule(first, options.explore, image.SILENT), progress.take)
        finally:
            progress.clear()
        if run.status_lines[-1:] == ["exit 0"]:
            say(f"no failure in {progress.started} schedules ({progress.rate():.0f} a second)")
            return 0
        if not progress.started:
            return self.judge(run)

        where = f"schedule {progress.started} of {options.explore}"
        if run.timed_out:
            status = self.judge(run)
        else:
            # The program's output was dropped, and the replay shows it.
            status = self.judge(self.run(self.schedule(progress.seed)))
            status = status or self.judge(run)
        say(f"{f'the time ran out in {where}' if run.timed_out else f'{where} failed'}. To run it "
            f"again:\n  {explore.replay_command(progress.seed, options.program_words)}")
        return status


def perform(layout: Layout, options: argparse.Namespace) -> int:
    if options.cflags or options.libs:
        print(shlex.join((toolchain.compile_flags(layout) if options.cflags else [])
                         + (toolchain.link_flags(layout) if options.libs else [])))
        return 0
    program = find_program(layout, options.argv[0])
    is_source = program.suffix in toolchain.SOURCE_SUFFIXES
    with tempfile.TemporaryDirectory(prefix="capos-boot-") as name:
        folder = Path(name)
        if is_source:
            sources = [program, *map(Path, options.source)]
            program = Path(options.output or folder / "program.elf")
            toolchain.compile_program(layout, sources, options.flags, options.seeded, folder,
                                      program)
        if options.output:
            return 0
        job = Job(layout, options, program, is_source, folder)
        if options.iso is not None:
            iso.build(layout.kernel, job.boot_image(False, None), folder, Path(options.iso))
            return 0
        if options.explore:
            return job.explore()
        return job.judge(job.run(job.schedule(options.seed) if options.seeded else None))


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
