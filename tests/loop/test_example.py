"""Runs docs/examples/loop/hash_server.c with real clients. Usage: test_example.py PROGRAM"""

import faulthandler
import os
import re
import signal
import socket
import struct
import subprocess
import sys
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

PROGRAM = sys.argv.pop(1)
WATCHDOG_SECONDS = 120


def reply_to(line: bytes) -> bytes:
    value = 0xcbf29ce484222325
    for byte in line * 100:
        value = (value ^ byte) * 0x100000001b3 % 2**64
    return b"%016x\n" % value


class Server(unittest.TestCase):
    def setUp(self) -> None:
        faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True)
        self.server = subprocess.Popen([PROGRAM], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                       text=True)
        self.addCleanup(self.server.__exit__, None, None, None)
        self.addCleanup(self.server.kill)
        assert self.server.stdout and self.server.stderr
        found = re.fullmatch(r"listening on 127\.0\.0\.1:(\d+)\n", self.server.stdout.readline())
        if not found:
            errors = self.server.stderr.read()
            self.assertRegex(errors, r"\Ahash_server: io_uring: ")
            self.skipTest(errors.strip())
        self.port = int(found[1])

    def connect(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.port))

    def converse(self, text: bytes, piece: int = 4096) -> bytes:
        with self.connect() as client, client.makefile("rb") as replies:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for start in range(0, len(text), piece):
                client.sendall(text[start:start + piece])
            client.shutdown(socket.SHUT_WR)
            return replies.read()

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.server.pid}/fd"))

    def stop(self, number: signal.Signals) -> None:
        self.server.send_signal(number)
        self.assertEqual(self.server.communicate(), ("", ""))
        self.assertEqual(self.server.returncode, 0)

    def test_many_clients_each_get_their_own_replies_in_order(self) -> None:
        def client(number: int) -> None:
            lines = [b""] + [b"%d/%d" % (number, line) for line in range(10)]
            self.assertEqual(self.converse(b"\n".join(lines) + b"\n", piece=1 + number),
                             b"".join(map(reply_to, lines)))

        with ThreadPoolExecutor(16) as clients:
            list(clients.map(client, range(48)))
        self.stop(signal.SIGINT)

    def test_rude_clients_harm_no_other_and_leak_no_descriptor(self) -> None:
        descriptors = self.descriptors()
        self.assertEqual(self.converse(b"x" * 1024), b"")
        self.assertEqual(self.converse(b"unfinished"), b"")
        for _ in range(20):
            with self.connect() as client:
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                client.sendall(b"reset\n" * 50)
        self.assertEqual(self.converse(b"hello\n"), reply_to(b"hello"))
        while self.descriptors() != descriptors:
            time.sleep(0.001)
        self.stop(signal.SIGINT)

    def test_it_stops_cleanly_with_reads_and_jobs_in_flight(self) -> None:
        clients = [self.enterContext(self.connect()) for _ in range(10)]
        for client in clients:
            client.sendall(b"first\n")
            self.assertEqual(client.recv(17, socket.MSG_WAITALL), reply_to(b"first"))
        for client in clients[1:]:
            client.sendall((b"y" * 1000 + b"\n") * 8)
        self.stop(signal.SIGTERM)
        self.assertEqual(clients[0].recv(1), b"")


if __name__ == "__main__":
    unittest.main()
