"""Puts in a directory what the routes start from: a git repository, and the tarball made of it."""

import shutil
import sys
import tempfile
from pathlib import Path

import package

directory = Path(sys.argv[1]).resolve()
shutil.rmtree(directory, ignore_errors=True)
directory.mkdir()
package.snapshot(directory / "libpark")
with tempfile.TemporaryDirectory() as scratch:
    shutil.move(package.tarball(directory / "libpark", Path(scratch)), directory)
