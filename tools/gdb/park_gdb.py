"""gdb support for libpark: a printer for each primitive, and the command `info parked`.

It only reads memory, so it works on a core file too. The lot is found through the symbol
park_debug_layout, which lib/lot/debug.h describes and which survives stripping the shared library.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gdb  # type: ignore[import]
import gdb.printing  # type: ignore[import]

LAYOUT_VERSION = 1
MOST_FRAMES = 64
RED_ZONE = 128
STACK_REACH = 1 << 20
OUTSIDE_THE_LOT = re.compile(r"park_raw_mutex_lock|park_shared_(wait|mutex_lock)")


def word_size() -> int:
    return int(gdb.lookup_type("char").pointer().sizeof)


def read(address: int, size: int) -> int:
    unsigned = gdb.selected_inferior().architecture().integer_type(8 * size, False)
    return int(gdb.Value(gdb.selected_inferior().read_memory(address, size), unsigned))


# What the state words mean. Each public header describes its own.

def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def with_waiters(text: str, parked: int) -> str:
    return f"{text}, has waiters" if parked else text


def invalid(state: int) -> str:
    return f"invalid state {state:#x}"


def mutex(state: int) -> str:
    return invalid(state) if state > 3 else with_waiters("locked" if state else "unlocked",
                                                         state & 2)


def raw_mutex(state: int) -> str:
    return with_waiters("locked" if state & 1 else "unlocked", state >> 8)


def rwmutex(state: int) -> str:
    biased = 1 << (8 * word_size() - 1)
    readers = (state & ~biased) >> 2
    if state & 1:
        text = "write-locked"
    elif readers:
        text = f"read-locked by {readers}"
    else:
        text = "no counted reader" if state & biased else "unlocked"
    return with_waiters(text + (", biased: more readers may be in slots" if state & biased else ""),
                        state & 2)


def shared_mutex(state: int) -> str:
    return {0: "unlocked", 1: "locked", 2: "locked, may have waiters"}.get(state, invalid(state))


def cond(state: int) -> str:
    return {0: "no waiters", 1: "has waiters"}.get(state, invalid(state))


def event(state: int) -> str:
    return {0: "not set", 1: "set", 2: "not set, has waiters"}.get(state, invalid(state))


def once(state: int) -> str:
    if state & 1:
        return with_waiters("running", state & 2)
    return {0: "not run", 4: "done"}.get(state, invalid(state))


def sem(state: int) -> str:
    return with_waiters(counted(state & 0x7fffffff, "permit"), state >> 31)


def group(state: int) -> str:
    text = f"{state & 0x7fffffff} unfinished"
    return f"{text}, may have waiters" if state >> 31 else text


def stop(value: Any) -> str:
    return event(int(value["requested"]["state"])).replace("set", "requested")


def seqlock(state: int) -> str:
    return with_waiters(f"{'being written' if state & 1 else 'idle'} after "
                        f"{counted(state >> 2, 'write')}", state & 2)


def barrier(count: int) -> str:
    return f"{counted(count, 'thread')} per round" if count else "not initialised"


def notification(bits: int) -> str:
    return f"pending {bits:#x}" if bits else "nothing pending"


def recursive_mutex(value: Any) -> str:
    state = int(value["mutex"]["state"])
    if not state & 1 or not int(value["owner"]):
        return mutex(state)
    return with_waiters(f"locked {counted(int(value['reentries']) + 1, 'time')} by the thread "
                        f"whose park_this_thread.id is {int(value['owner'])}", state & 2)


def critical_section(value: Any) -> str:
    held = [int(value["mutexes"][i]) for i in range(2)]
    return (f"{'holds' if value['active'] else 'suspended on'} "
            + " and ".join(named(address) for address in held if address))


def deadline(ns: int) -> str:
    return "forever" if ns == (1 << 63) - 1 else f"{ns / 1e9:.6f} s on the monotonic clock"


def of_field(field: str, decode: Callable[[int], str]) -> Callable[[Any], str]:
    return lambda value: decode(int(value[field]))


DECODERS = {
    "barrier": of_field("count", barrier),
    "cond": of_field("has_parked", cond),
    "critical_section": critical_section,
    "deadline": of_field("ns", deadline),
    "event": of_field("state", event),
    "group": of_field("state", group),
    "interprocess_mutex": of_field("state", shared_mutex),  # its name in C++
    "mutex": of_field("state", mutex),
    "notification": of_field("pending", notification),
    "once": of_field("state", once),
    "raw_mutex": of_field("state", raw_mutex),
    "recursive_mutex": recursive_mutex,
    "rwmutex": of_field("state", rwmutex),
    "sem": of_field("state", sem),
    "seqlock": of_field("state", seqlock),
    "shared_mutex": of_field("state", shared_mutex),
    "stop": stop,
}


class Printed:
    def __init__(self, text: Callable[[], str]) -> None:
        self.to_string = text


class Printer(gdb.printing.PrettyPrinter):  # type: ignore[misc]
    def __call__(self, value: Any) -> Printed | None:
        tag = value.type.strip_typedefs().tag or ""
        found = re.fullmatch(r"park(_|::)(\w+)(<.*>)?", tag)
        if not found or found[2] not in DECODERS:
            return None
        decode = DECODERS[found[2]]
        native = value if found[1] == "_" else value["native"]
        if found[3]:
            return Printed(lambda: f"{tag} ({decode(native)}) = {value['value']}")
        return Printed(lambda: f"{tag} ({decode(native)})")


# The lot.

class Kind(NamedTuple):
    name: str
    size: int = 0  # of the state in bytes, or 0 for a word
    decode: Callable[[int], str] | None = None


# In the order of enum park_queue_kind.
KINDS = (
    Kind("park_wait address"),
    Kind("park_barrier", 4, barrier),
    Kind("park_cond", 1, cond),
    Kind("park_event", 1, event),
    Kind("park_mutex", 1, mutex),
    Kind("park_notification", 8, notification),
    Kind("park_once", 1, once),
    Kind("readers of park_rwmutex", 0, rwmutex),
    Kind("park_sem", 4, sem),
    Kind("park_seqlock", 4, seqlock),
    Kind("writers of park_rwmutex", 0, rwmutex),
    Kind("park_group", 4, group),
)


class Layout(NamedTuple):
    buckets: int
    version: int
    bucket_count: int
    bucket_size: int
    bucket_lock: int
    bucket_queues: int
    waiter_kind: int
    waiter_address: int
    waiter_next: int
    waiter_next_queue: int
    waiter_async: int


class Queue(NamedTuple):
    address: int
    kind: int
    waiters: list[tuple[int, bool]]  # each node, and whether it is asynchronous


def layouts() -> Iterator[Layout]:
    """One for each copy of libpark in the process, such as the preload library's."""
    listing = gdb.execute("info variables ^park_debug_layout$", to_string=True)
    addresses = {int(found, 16) for found in re.findall(r"^(0x\w+)\s+park_debug", listing, re.M)}
    for objfile in gdb.objfiles():
        if symbol := objfile.lookup_global_symbol("park_debug_layout"):
            addresses.add(int(symbol.value().address))
    if not addresses:
        raise gdb.GdbError("There is no symbol park_debug_layout: libpark is not loaded, or is "
                           "linked into a stripped program.")
    for address in sorted(addresses):
        numbers = (read(address + word_size() + 4 * i, 4) for i in range(len(Layout._fields) - 1))
        layout = Layout(read(address, word_size()), *numbers)
        if layout.version != LAYOUT_VERSION:
            raise gdb.GdbError(f"This script reads version {LAYOUT_VERSION} of libpark's layout, "
                               f"and the library has version {layout.version}.")
        yield layout


def chain(first: int, link: int) -> Iterator[int]:
    """The nodes of a list or a ring, whose pointers are at the offset `link`."""
    seen = set()
    while first and first not in seen:
        seen.add(first)
        yield first
        first = read(first + link, word_size())


def queues(layout: Layout, notes: list[str]) -> Iterator[Queue]:
    word = word_size()
    for index in range(layout.bucket_count):
        bucket = layout.buckets + index * layout.bucket_size
        try:
            if read(bucket + layout.bucket_lock, word) & 1:
                notes.append(f"Bucket {index} is locked, so its queues may be half changed.")
            for first in chain(read(bucket + layout.bucket_queues, word), layout.waiter_next_queue):
                yield Queue(read(first + layout.waiter_address, word),
                            read(first + layout.waiter_kind, 1),
                            [(node, bool(read(node + layout.waiter_async, 1)))
                             for node in chain(first, layout.waiter_next)])
        except gdb.MemoryError as error:
            notes.append(f"Bucket {index} could not be read to its end: {error}")


def named(address: int) -> str:
    found = re.match(r"(.*?)(?: \+ (\d+))? in section ",
                     gdb.execute(f"info symbol {address}", to_string=True))
    if not found:
        return f"{address:#x}"
    return f"{address:#x} <{found[1]}{'+' + found[2] if found[2] else ''}>"


def heading(queue: Queue) -> str:
    kind = KINDS[queue.kind] if queue.kind < len(KINDS) else Kind(f"queue of kind {queue.kind} on")
    text = f"{kind.name} {named(queue.address)}"
    try:
        if kind.decode:
            text += f" ({kind.decode(read(queue.address, kind.size or word_size()))})"
    except gdb.MemoryError:
        text += " (its memory is gone)"
    return text


# The threads.

class Thread(NamedTuple):
    stack_pointer: int
    text: str
    outside_the_lot: str  # the call that it waits in, if that keeps no queue there


def frames() -> Iterator[Any]:
    frame = gdb.newest_frame()
    while frame:
        yield frame
        try:
            frame = frame.older()
        except gdb.error:
            return


def is_ours(frame: Any) -> bool:
    if (str(frame.name()).startswith(("park_", "park::"))
            or re.search(r"/libpark[^/]*$", gdb.solib_name(frame.pc()) or "")):
        return True
    # A static function of a static libpark: only our files know this private type.
    symtab = frame.find_sal().symtab
    return bool(symtab) and any(symbol.name == "park_parker" for symbol in symtab.static_block())


def call_site(stack: list[Any]) -> str:
    """The innermost of the program's calls to libpark, past any standard lock guard."""
    for frame in itertools.dropwhile(lambda frame: not is_ours(frame), stack):
        name = frame.name() or f"{frame.pc():#x}"
        if not name.startswith(("std::", "__gthread_")) and not is_ours(frame):
            place = frame.find_sal()
            line = f" at {place.symtab.filename}:{place.line}" if place.symtab else ""
            return f" in {name}{line}"
    return ""


def describe(thread: Any) -> Thread:
    thread.switch()
    stack = list(itertools.islice(frames(), MOST_FRAMES))
    name = f' "{thread.name}"' if thread.name else ""
    calls = [found[0] for frame in stack if (found := OUTSIDE_THE_LOT.match(str(frame.name())))]
    return Thread(int(stack[0].read_register("sp")),
                  f"thread {thread.num} (LWP {thread.ptid[1]}){name}{call_site(stack)}",
                  calls[0] if calls else "")


def threads() -> list[Thread]:
    """Leaves the user's thread and frame selected."""
    everyone = sorted(gdb.selected_inferior().threads(), key=lambda thread: int(thread.num))
    if not everyone:
        raise gdb.GdbError("There is no process or core file.")
    if any(thread.is_running() for thread in everyone):
        raise gdb.GdbError("Some threads are running: stop them with `interrupt -a`.")
    selected_thread, selected_frame = gdb.selected_thread(), gdb.selected_frame()
    try:
        return [describe(thread) for thread in everyone]
    finally:
        selected_thread.switch()
        selected_frame.select()


def owner(node: int, everyone: list[Thread]) -> Thread | None:
    """A thread's node is on its stack, a little above its stack pointer."""
    near = [each for each in everyone if -RED_ZONE <= node - each.stack_pointer < STACK_REACH]
    return max(near, default=None)


def report(only: int | None) -> Iterator[str]:
    everyone = threads()
    notes: list[str] = []
    found = sorted(queue for layout in layouts() for queue in queues(layout, notes)
                   if only in (None, queue.address))
    for queue in found:
        yield heading(queue)
        for node, is_async in queue.waiters:
            if is_async:
                yield f"    asynchronous waiter at {node:#x}"
            else:
                thread = owner(node, everyone)
                yield f"    {thread.text if thread else f'unknown thread with a node at {node:#x}'}"
    if not found:
        yield "Nobody is parked" + ("." if only is None else f" on {named(only)}.")
    if only is None:
        for thread in everyone:
            if thread.outside_the_lot:
                yield f"Outside the lot, in {thread.outside_the_lot}: {thread.text}"
    yield from notes


class InfoParked(gdb.Command):  # type: ignore[misc]
    """List who is parked on which libpark object.
Usage: info parked [OBJECT]

Each queue is shown with its object's state, and its waiters in their order.
OBJECT is a primitive or its address, and leaves out the other queues."""

    def invoke(self, argument: str, from_tty: bool) -> None:
        only = None
        if argument.strip():
            try:
                value = gdb.parse_and_eval(argument)
                is_address = value.type.strip_typedefs().code in (gdb.TYPE_CODE_PTR,
                                                                  gdb.TYPE_CODE_INT)
                only = int(value if is_address else value.address)
            except (gdb.error, TypeError) as error:
                raise gdb.GdbError(f"'{argument}' is not an object or an address: {error}")
        for line in report(only):
            gdb.write(line + "\n")


gdb.printing.register_pretty_printer(None, Printer("libpark"), replace=True)
InfoParked("info parked", gdb.COMMAND_STATUS, gdb.COMPLETE_EXPRESSION)
