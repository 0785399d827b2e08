"""--explore: runs many schedules in one machine, and then replays the one that failed."""

import os
import shlex
import sys
import time

from layout import write_to_stderr

REDRAW_SECONDS = 0.1


class Progress:
    """Counts the schedules as the kernel starts them, and shows that on a terminal."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.started = 0
        self.seed = 0
        self.began = self.drawn = time.monotonic()
        self.is_shown = os.isatty(2)

    def rate(self) -> float:
        return self.started / max(time.monotonic() - self.began, 1e-3)

    def take(self, status_line: str) -> None:
        word, _, seed = status_line.partition(" ")
        # The NMI that ends a search may cut a line short, and the next one then runs on from it.
        if word != "schedule" or not seed.isdecimal():
            return
        now = time.monotonic()
        self.began = self.began if self.started else now
        self.started += 1
        self.seed = int(seed)
        if self.is_shown and (self.started == 1 or now - self.drawn >= REDRAW_SECONDS):
            self.drawn = now
            write_to_stderr(f"\rschedule {self.started} of {self.total}\x1b[K")

    def clear(self) -> None:
        if self.is_shown:
            write_to_stderr("\r\x1b[K")


def replay_command(seed: int, program_words: int) -> str:
    """This command with another --seed and no --explore. Its last words are PROGRAM and ARGs."""
    split = len(sys.argv) - program_words
    kept = []
    words = iter(sys.argv[1:split])
    for word in words:
        if word in ("--explore", "--seed"):
            next(words)
        elif not word.startswith(("--explore=", "--seed=")):
            kept.append(word)
    return shlex.join([sys.argv[0], "--seed", str(seed), *kept, *sys.argv[split:]])
