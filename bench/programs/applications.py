"""The larger real programs, which the waiting policy is judged by. Few machines have them all."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from programs import HERE, THREADS, Program, compiled, digest, events, plain, text

COMMITS = 10
FILE_BYTES = 4096
# Debian keeps it in a folder that is not on an ordinary user's PATH.
MARIADBD = shutil.which("mariadbd") or "/usr/sbin/mariadbd"


def repository(folder: Path, files: int) -> Path:
    """Files of text, of which each commit after the first rewrites a tenth."""
    path = folder / f"repository-{files}"
    if path.exists():
        return path
    words = text(folder, 1024).read_bytes()
    stream = []
    for commit in range(COMMITS):
        stream.append(b"commit refs/heads/main\ncommitter A <a@example.org> 0 +0000\ndata 0\n")
        for number in range(commit, files, COMMITS if commit else 1):
            start = (number * 7919 + commit * 104729) % (len(words) - FILE_BYTES)
            content = words[start:start + FILE_BYTES].replace(b"e ", b"e\n")
            stream.append(b"M 644 inline %d/%d\ndata %d\n%s\n"
                          % (number % 32, number, len(content), content))
    subprocess.run(["git", "init", "--quiet", "--bare", path], check=True)
    subprocess.run(["git", f"--git-dir={path}", "fast-import", "--quiet"], input=b"".join(stream),
                   check=True)
    return path


def operations(output: bytes) -> str:
    found = re.search(rb"^Count: (\d+)", output, re.MULTILINE)
    return found[1].decode() if found else ""


def sqlite(mode: str, description: str, size: int, target: float) -> Program:
    return Program(
        f"sqlite-{mode}", description, {"cc": "gcc", "sqlite3.h": "libsqlite3-dev"},
        lambda folder, size: [compiled(folder, "sqlite_queries.c", "cc", "-lsqlite3"), mode,
                              THREADS, size],
        (500, size), plain, target=target)


APPLICATIONS = (
    sqlite("shared", f"{THREADS} threads query one SQLite connection", 60000, 1.6),
    sqlite("own", "the same with a connection each, compiling every query", 15000, 1.5),
    Program("guile", f"{THREADS} Guile threads that allocate, and add under a mutex",
            {"guile": "guile-3.0"},
            lambda folder, size: ["env", f"XDG_CACHE_HOME={folder}", "guile", HERE / "lists.scm",
                                  THREADS, size],
            (500, 30000), plain, target=2.0, busy_target=1.3),
    Program("rocksdb", "RocksDB's `cache_bench`, with 16 threads on one shard",
            {"cache_bench": "rocksdb-tools"},
            lambda folder, size: ["cache_bench", "-threads=16", "-num_shard_bits=0",
                                  f"-ops_per_thread={size}", "-cache_size=8000000",
                                  "-value_bytes=256"],
            (500, 40000), operations, target=1.6),
    Program("node", "`fs.stat` through node's thread pool", {"node": "nodejs"},
            lambda folder, size: ["node", HERE / "file_pool.js", size], (1000, 60000), plain),
    Program("git-grep", f"`git grep --threads={THREADS}` over {COMMITS} commits", {"git": "git"},
            lambda folder, size: ["git", f"--git-dir={repository(folder, size)}", "grep",
                                  f"--threads={THREADS}", "--count", "the",
                                  *(f"main~{back}" for back in range(COMMITS))],
            (50, 1000), digest, busy_target=1.1),
    Program("ffmpeg", f"`ffmpeg -filter_threads {THREADS}` on small frames", {"ffmpeg": "ffmpeg"},
            lambda folder, size: ["ffmpeg", "-nostdin", "-v", "error", "-filter_threads", THREADS,
                                  "-f", "lavfi", "-i", f"testsrc2=s=160x120:d={size}",
                                  "-vf", "hflip,negate,vflip", "-f", "md5", "-"],
            (2, 120), plain, cpu_target=0.95),
)

MARIADB = Program(
    "mariadb", "sysbench's `oltp_update_non_index` on MyISAM, with 32 connections",
    {MARIADBD: "mariadb-server-core", "sysbench": "sysbench"},
    lambda folder, size: [MARIADBD, "--no-defaults"], (1000, 30000), events, times_itself=True,
    client=lambda size: [sys.executable, "-B", HERE / "mariadb_load.py", 32, size])
