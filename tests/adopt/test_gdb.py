"""tools/gdb/park_gdb.py, on a program whose threads are parked on every primitive."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM, STATIC_PROGRAM, CXX_PROGRAM, LIBRARY = (
    Path(os.environ[name]).resolve()
    for name in ("PARKED", "PARKED_STATIC", "CXX_TESTS", "LIBPARK"))

QUEUES = {
    "park_mutex <mutex> (locked, has waiters)": ["locker"],
    "writers of park_rwmutex <rw> (read-locked by 1, has waiters)": ["writer"],
    "readers of park_rwmutex <rw> (read-locked by 1, has waiters)": ["reader"],
    "park_cond <cond> (has waiters)": ["on_cond"],
    "park_event <event> (not set, has waiters)": ["wait_inside_once"],
    "park_once <once> (running, has waiters)": ["on_once"],
    "park_sem <sem> (0 permits, has waiters)": ["first_on_sem", "asynchronous", "last_on_sem"],
    "park_seqlock <seqlock> (being written after 1 write, has waiters)": ["on_seqlock"],
    "park_notification <notification> (nothing pending)": ["on_notification", "on_several"],
    "park_group <group> (2 unfinished, may have waiters)": ["on_several"],
    "park_event <token> (not set, has waiters)": ["on_several"],
    "park_barrier <barrier> (3 threads per round)": ["on_barrier"],
    "park_wait address <gate>": ["on_gate"],
    "park_mutex <account+8> (locked, has waiters)": ["on_account"],
}

PRINTED = {
    "mutex": "park_mutex (locked, has waiters)",
    "raw": "park_raw_mutex (locked, has waiters)",
    "account.lock": "park_recursive_mutex (locked 2 times by the thread whose park_this_thread.id "
                    "is MAIN, has waiters)",
    "cond": "park_cond (has waiters)",
    "seqlock": "park_seqlock (being written after 1 write, has waiters)",
    "quiet.mutex": "park_mutex (unlocked)",
    "quiet.damaged": "park_mutex (invalid state 0x5a)",
    "quiet.rw": "park_rwmutex (read-locked by 1)",
    "quiet.event": "park_event (set)",
    "quiet.once": "park_once (done)",
    "quiet.sem": "park_sem (2 permits)",
    "quiet.notification": "park_notification (pending 0x30)",
    "quiet.barrier": "park_barrier (not initialised)",
    "quiet.shared": "park_shared_mutex (locked)",
    "token": "park_stop (not requested, has waiters)",
    "quiet.token": "park_stop (requested)",
    "quiet.group": "park_group (0 unfinished)",
    "quiet.deadline": "park_deadline (forever)",
    "quiet.section": "park_critical_section (holds <mutex>)",
}
MAIN_ID = "thread apply 1 -q output park_this_thread.id"


def debug(files: list[Path], *commands: str) -> dict[str, str]:
    """The output of each command, with no addresses before names."""
    arguments = [word for command in commands for word in ("-ex", "echo @@@\\n", "-ex", command)]
    output = subprocess.run(
        ["gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off", "-iex", "set auto-load "
         "python-scripts off", "-x", ROOT / "tools/gdb/park_gdb.py", *arguments, *files],
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        timeout=100).stdout
    return dict(zip(commands, re.sub(r"0x\w+ <", "<", output).split("@@@\n")[1:], strict=True))


def queues_in(listing: str) -> dict[str, list[str]]:
    found = re.findall(r"^(\S.*)\n((?:    .*\n)+)", listing, re.M)
    waiter = re.compile(r"    (?:thread \d+ \(LWP \d+\).* in (\w+) at .*parked.c:\d+$|(\w+))", re.M)
    return {title: ["".join(names) for names in waiter.findall(body)] for title, body in found}


class Gdb(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls) -> None:
        directory = tempfile.TemporaryDirectory(prefix="libpark-gdb-")
        cls.addClassCleanup(directory.cleanup)
        cls.directory = Path(directory.name)
        cls.live = debug([PROGRAM], "info  parked", "run", "thread 3", "up", "frame", "info parked",
                         "frame ", "info parked sem", "info parked &quiet.sem", "info parked nil",
                         MAIN_ID, *(f"output {name}" for name in PRINTED))

    def assert_lists_everyone(self, listing: str) -> None:
        self.assertEqual(queues_in(listing), QUEUES, listing)
        self.assertRegex(listing, r"Outside the lot, in park_raw_mutex_lock: thread .* in on_raw ")

    def test_a_live_process_lists_each_queue_in_order(self) -> None:
        self.assert_lists_everyone(self.live["info parked"])

    def test_the_selected_thread_and_frame_stay(self) -> None:
        self.assertIn("#1", self.live["frame"])
        self.assertEqual(self.live["frame "], self.live["frame"])

    def test_an_argument_chooses_one_object(self) -> None:
        self.assertEqual([*queues_in(self.live["info parked sem"])],
                         ["park_sem <sem> (0 permits, has waiters)"])
        self.assertRegex(self.live["info parked &quiet.sem"], r"\ANobody is parked on <quiet\+")

    def test_misuse_names_its_cause(self) -> None:
        self.assertEqual(self.live["info  parked"], "There is no process or core file.\n")
        self.assertIn("'nil' is not an object or an address", self.live["info parked nil"])

    def test_each_primitive_is_decoded(self) -> None:
        expected = {name: text.replace("MAIN", self.live[MAIN_ID])
                    for name, text in PRINTED.items()}
        self.assertEqual({name: self.live[f"output {name}"] for name in PRINTED}, expected)

    def test_a_core_file_with_a_stripped_library_lists_the_same(self) -> None:
        stripped = self.directory / "libpark.so.0"
        core = self.directory / "core"
        subprocess.run(["strip", "-o", stripped, LIBRARY], check=True)
        # One arena and small stacks keep the core file small.
        debug([PROGRAM], f"set exec-wrapper prlimit --stack=262144 env LD_PRELOAD={stripped} "
              "MALLOC_ARENA_MAX=1", "run", f"gcore {core}")
        seen = debug([PROGRAM, core], "info sharedlibrary libpark", "info parked")
        self.assertIn(f"(*)     {stripped}", seen["info sharedlibrary libpark"])
        self.assert_lists_everyone(seen["info parked"])

    def test_a_static_library_lists_the_same(self) -> None:
        self.assert_lists_everyone(debug([STATIC_PROGRAM], "run", "info parked")["info parked"])

    def test_the_cxx_types_are_decoded(self) -> None:
        command = "output '(anonymous namespace)::ready_before_main'"
        printed = debug([CXX_PROGRAM], "set language c++", command)[command]
        for text in ("park::mutex (unlocked)", "park::sem (3 permits)",
                     "park::interprocess_mutex (unlocked)",
                     "park::seqlock<int> (idle after 0 writes) = 7"):
            self.assertIn(text, printed)


if __name__ == "__main__":
    unittest.main()
