"""memcached_load.py CONNECTIONS ROUNDS COMMAND...: starts a memcached that picks its own port on
loopback, and loads it. Prints the counters that all connections have raised together."""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

KEYS = 500
COUNTERS = 4
END = b"MN\r\n"

STORE = b"".join(b"set key%d 0 0 32 noreply\r\n%032d\r\n" % (key, key) for key in range(KEYS))
FETCH = b"".join(b"get%s\r\n" % b"".join(b" key%d" % key for key in range(first, first + 20))
                 for first in range(0, KEYS, 20))
FETCHED = b"".join(b"VALUE key%d 0 32\r\n%032d\r\n" % (key, key) + b"END\r\n" * (key % 20 == 19)
                   for key in range(KEYS))
RAISE = b"".join(b"incr counter%d 1 noreply\r\n" % (key % COUNTERS) for key in range(KEYS))


def ask(connection: socket.socket, requests: bytes) -> bytes:
    connection.sendall(requests + b"mn\r\n")
    reply = b""
    while not reply.endswith(END):
        if not (more := connection.recv(1 << 20)):
            raise ConnectionError("memcached closed the connection")
        reply += more
    return reply[:-len(END)]


def connect(port: int) -> socket.socket:
    return socket.create_connection(("127.0.0.1", port))


def load(port: int, rounds: int) -> None:
    with connect(port) as connection:
        for _ in range(rounds):
            if ask(connection, STORE + RAISE + FETCH) != FETCHED:
                raise ValueError("memcached did not return what was stored")


def await_port(server: "subprocess.Popen[bytes]", path: Path) -> int:
    while not (path.exists() and (found := re.search(r"TCP INET: (\d+)", path.read_text()))):
        if server.poll() is not None:
            raise ChildProcessError(f"memcached ended with status {server.returncode}")
        time.sleep(0.001)
    return int(found[1])


def exercise(port: int, connections: int, rounds: int) -> None:
    names = [b"counter%d" % counter for counter in range(COUNTERS)]
    with connect(port) as connection, ThreadPoolExecutor(connections) as pool:
        ask(connection, b"".join(b"set %s 0 0 1\r\n0\r\n" % name for name in names))
        list(pool.map(lambda _: load(port, rounds), range(connections)))
        print(*map(int, ask(connection, b"get %s\r\n" % b" ".join(names)).split(b"\r\n")[1:-2:2]))


def main(connections: int, rounds: int, command: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "port")
        server = subprocess.Popen(command, env={**os.environ, "MEMCACHED_PORT_FILENAME": str(path)})
        try:
            exercise(await_port(server, path), connections, rounds)
        finally:
            # memcached takes over a second to obey SIGTERM, which would swamp the timing. This one
            # it does not catch, and a launcher passes it on.
            server.send_signal(signal.SIGUSR2)
            server.wait()
    return 0 if server.returncode in (-signal.SIGUSR2, 128 + signal.SIGUSR2) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]))
