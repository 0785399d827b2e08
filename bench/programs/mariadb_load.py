"""mariadb_load.py THREADS UPDATES COMMAND...: starts a MariaDB server in a private folder, with a
socket there and no network, and has sysbench update a MyISAM table. Prints sysbench's report, and
then the seconds and the server's CPU seconds that the updates took."""

import getpass
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def await_start(server: "subprocess.Popen[bytes]", log: Path) -> None:
    while b"ready for connections" not in log.read_bytes():
        if server.poll() is not None:
            raise SystemExit(f"MariaDB ended with status {server.returncode}:\n{log.read_text()}")
        time.sleep(0.01)
    if b"cannot be preloaded" in log.read_bytes():
        raise SystemExit(log.read_text())


def load(server_pid: int, socket: Path, threads: int, updates: int) -> None:
    sysbench = ["sysbench", "oltp_update_non_index", "--db-driver=mysql", "--mysql-host=localhost",
                f"--mysql-socket={socket}", "--mysql-storage-engine=myisam"]
    subprocess.run([*sysbench, "prepare"], check=True)
    start, cpu_at_start = time.monotonic(), cpu_seconds(server_pid)
    subprocess.run([*sysbench, f"--threads={threads}", f"--events={updates}", "--time=0", "run"],
                   check=True)
    print(time.monotonic() - start, cpu_seconds(server_pid) - cpu_at_start)


def main(threads: int, updates: int, command: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        log, socket = Path(folder, "log"), Path(folder, "socket")
        Path(folder, "data/sbtest").mkdir(parents=True)
        with log.open("wb") as errors:
            server = subprocess.Popen(
                [*command, f"--datadir={folder}/data", f"--socket={socket}", "--skip-networking",
                 f"--user={getpass.getuser()}", "--skip-grant-tables", "--skip-innodb",
                 "--default-storage-engine=myisam"], stderr=errors)
        try:
            await_start(server, log)
            load(server.pid, socket, threads, updates)
        finally:
            server.kill()
            server.wait()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
