"""Describes the threads of a machine that has halted: where each is, and what it waits for."""

import bisect
import contextlib
import re
import struct
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from monitor import Memory, Monitor, Unreadable
from symbols import Place, Symbols

MOST_FRAMES = 100_000
SHOWN_FRAMES = 60
MOST_NUMBERS = 8
LARGEST_STACK = 64 << 20

# The functions that a program calls, and that may then block or fail.
INTERFACE = re.compile(r"(park|pthread|sem|mtx|cnd|thrd|cap)_\w+|\w*sleep|call_once|abort|exit")
# The frames that start a thread, and those that mark a step.
PLUMBING = re.compile(r"_start|capos_begin|run_program|thread_main|run_body|step|step_to|"
                      r"__tsan_\w+|capos_hook\w+|capos_step_\w+|__wrap_\w+|__sanitizer_\w+")


class Thread(NamedTuple):
    """A `thread` line of include/capos/boot.h."""

    process: int
    number: int
    state: str
    has_symbols: bool
    root: int
    rip: int
    rsp: int
    rbp: int
    word: int
    exit_word: int

    @staticmethod
    def parse(text: str) -> "Thread":
        process, number, state, own, *rest = text.split()
        return Thread(int(process), int(number), state, own == "1", *(int(x, 16) for x in rest))


def backtrace(frames: Sequence[tuple[int, Place]]) -> str:
    """A run of equal frames, as from a recursion, takes one line."""
    lines = []
    number = 0
    for (address, place), run in groupby(frames):
        count = len(list(run))
        lines.append(f"\n  #{number:<2} {address:#x} in {place}"
                     + (f" ({count} times)" if count > 1 else ""))
        number += count
    if len(lines) > SHOWN_FRAMES:
        lines[SHOWN_FRAMES // 2:-SHOWN_FRAMES // 2] = ["\n  ..."]
    return "".join(lines)


def lot_waiters(memory: Memory, layout: int) -> Iterator[tuple[int, int]]:
    """Each parked thread's record and the address that it waits on, by park_debug_layout."""
    (buckets, version, count, size, _, queues, _, address, following, next_queue,
     is_async) = struct.unpack("<Q10I", memory.read(layout, 48))
    pending = [memory.word(buckets + i * size + queues) for i in range(count) if version == 1]
    heads, seen = set(pending), {0}
    while pending:
        if (waiter := pending.pop()) in seen:
            continue
        seen.add(waiter)
        if memory.read(waiter + is_async, 1) == b"\0":
            yield waiter, memory.word(waiter + address)
        pending.append(memory.word(waiter + following))
        if waiter in heads:
            pending.append(memory.word(waiter + next_queue))
            heads.add(pending[-1])


class Process:
    def __init__(self, monitor: Monitor, symbols: Symbols, threads: list[Thread]) -> None:
        self.memory = Memory(monitor, threads[0].root)
        self.symbols = symbols
        self.threads = sorted(threads, key=lambda thread: thread.rsp)
        self.stacks = [thread.rsp for thread in self.threads]
        self.ends = {thread.exit_word: thread for thread in threads if thread.exit_word}
        self.awaited: dict[Thread | None, int] = {}
        layout = symbols.address_of("park_debug_layout") if threads[0].has_symbols else None
        with contextlib.suppress(Unreadable):
            for waiter, address in lot_waiters(self.memory, layout) if layout else ():
                self.awaited[self.owner_of(waiter)] = address

    def owner_of(self, address: int) -> Thread | None:
        """The thread on whose stack it is. Each but the first keeps its exit word at the top."""
        index = bisect.bisect_right(self.stacks, address) - 1
        if index < 0:
            return None
        thread = self.threads[index]
        return thread if address < (thread.exit_word or thread.rsp + LARGEST_STACK) else None

    def name_of(self, address: int) -> str:
        if self.threads[0].has_symbols and (name := self.symbols.name_of(address)):
            return f"`{name}`"
        owner = self.owner_of(address)
        return f"{address:#x}" + (f", on the stack of thread {owner.number}" if owner else "")

    def addresses(self, thread: Thread) -> list[int]:
        if not thread.has_symbols:
            return [thread.rip]
        # After a system call RIP is past it, which may be on the next line.
        start = thread.rip
        with contextlib.suppress(Unreadable):
            start -= thread.state != "culprit" and self.memory.read(start - 2, 2) == b"\x0f\x05"
        return list(islice(self.symbols.unwind(self.memory, start, thread.rsp, thread.rbp),
                           MOST_FRAMES))

    def activity(self, thread: Thread, call: str) -> str:
        if thread.state in ("culprit", "running"):
            return "failed" if thread.state == "culprit" else "can run"
        text = "waits" + (f" in {call}" if call else "")
        if thread in self.awaited:
            text += f" for {self.name_of(self.awaited[thread])}"
        elif thread.word in self.ends:
            text += f" for thread {self.ends[thread.word].number}"
        elif thread.word and not self.owner_of(thread.word):
            text += f" for {self.name_of(thread.word)}"
        return text + (", with a timeout" if thread.state == "timed" and thread.word else "")


def without_innards(frames: list[tuple[int, Place]], blocked: bool) -> list[tuple[int, Place]]:
    """Starts a wait at the call that the program made: what lies within is the same for all."""
    frames = [frame for frame in frames if not PLUMBING.fullmatch(frame[1].function)] or frames
    ours = [i for i, (_, place) in enumerate(frames)
            if not re.search(r"(^|/)(lib|backends|kernel/user|include/park)/", place.line)
            or re.search("/(stress|selftest|measure|edu)/", place.line)]
    first = max(ours[0] - 1, 0) if ours and blocked else 0
    return frames[first if INTERFACE.fullmatch(frames[first][1].function) else 0:]


def title(threads: Sequence[Thread], several_processes: bool) -> str:
    numbers = [str(thread.number) for thread in threads[:MOST_NUMBERS]]
    more = f" and {len(threads) - MOST_NUMBERS} more" if len(threads) > MOST_NUMBERS else ""
    return (("thread " if len(threads) == 1 else "each of the threads ") + ", ".join(numbers) + more
            + (f" of process {threads[0].process}" if several_processes else ""))


def describe(monitor: Monitor, symbols: Symbols, threads: list[Thread]) -> str:
    """The culprit comes first, and threads that are alike share a backtrace."""
    threads = sorted(threads, key=lambda thread: (thread.state != "culprit", thread[:2]))
    processes = {pid: Process(monitor, symbols, [each for each in threads if each.process == pid])
                 for pid in {thread.process for thread in threads}}
    stacks = {thread: processes[thread.process].addresses(thread) for thread in threads}
    places = symbols.places(sorted({address for stack in stacks.values() for address in stack}))

    groups: dict[tuple[int, str], list[Thread]] = {}
    for thread, stack in stacks.items():
        frames = [(address, place) for address in stack
                  for place in (places[address] if thread.has_symbols else [Place("??", "")])]
        frames = without_innards(frames, thread.state in ("blocked", "timed"))
        call = frames[0][1].function.removesuffix("_slow")
        call = call if INTERFACE.fullmatch(call) else ""
        text = f"{processes[thread.process].activity(thread, call)}:{backtrace(frames)}"
        groups.setdefault((thread.process, text), []).append(thread)
    return "".join(f"\n{title(alike, len(processes) > 1)} {text}"
                   for (_, text), alike in groups.items())
