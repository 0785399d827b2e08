"""workers.py THREADS JOBS: a pool of threads. Hashing drops the interpreter's lock, which is a
pthread mutex and condition, and counting needs it. Prints a sum of the jobs' results."""

import hashlib
import queue
import sys
import threading

BLOCK = bytes(range(256)) * 16


def work(jobs: "queue.Queue[int | None]", sums: list[int]) -> None:
    total = 0
    while (job := jobs.get()) is not None:
        digest = hashlib.sha256(BLOCK + job.to_bytes(4, "big")).digest()
        total += sum(byte * i for i in range(8) for byte in digest)
    sums.append(total)


def main(threads: int, count: int) -> None:
    jobs: "queue.Queue[int | None]" = queue.Queue(maxsize=64)
    sums: list[int] = []
    pool = [threading.Thread(target=work, args=(jobs, sums)) for _ in range(threads)]
    for thread in pool:
        thread.start()
    for job in [*range(count), *[None] * threads]:
        jobs.put(job)
    for thread in pool:
        thread.join()
    print(sum(sums))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
