"""`tools/dev package`: the source tarball, and the Debian packages that are built from it."""

import email.utils
import os
import shutil
import tempfile
import time
from pathlib import Path

import project
from configurations import BASE_PACKAGES
from system import ROOT, capture, check

TARBALL_PACKAGES = (*BASE_PACKAGES, "git")
MAINTAINER = "libpark maintainers <maintainers@libpark.invalid>"


def build_dependencies() -> list[str]:
    """As tools/debian/control names them."""
    line = next(line for line in (ROOT / "tools/debian/control").read_text().replace(",\n", ",")
                .splitlines() if line.startswith("Build-Depends:"))
    names = [entry.split()[0] for entry in line.partition(":")[2].split(",")]
    return ["build-essential", *(name.removesuffix("-compat") for name in names)]


def is_checkout() -> bool:
    return (ROOT / ".git").exists()


def uncommitted() -> str:
    return check(["git", "status", "--short"]) if is_checkout() else ""


def release_time() -> int:
    if given := os.environ.get("SOURCE_DATE_EPOCH"):
        return int(given)
    status, output = capture(["git", "log", "-1", "--format=%ct"]) if is_checkout() else (1, "")
    return int(output if status == 0 else time.time())


def snapshot(repository: Path) -> None:
    """Makes a repository of one commit, which has the files as they are now, but for ignored ones.

    `meson dist` takes only what is committed, and the checkout's own repository is not ours.
    """
    date = f"{release_time()} +0000"
    env = {"GIT_DIR": str(repository / ".git"), "GIT_INDEX_FILE": str(repository / ".git/index"),
           "GIT_AUTHOR_DATE": date, "GIT_COMMITTER_DATE": date}
    git = ["git", "-c", "user.name=libpark", "-c", "user.email=libpark@libpark.invalid"]
    repository.mkdir()
    check([*git, f"--work-tree={repository}", "init", "--initial-branch=main"], env)
    check([*git, f"--work-tree={ROOT}", "add", "--all"], env)
    tree = check([*git, "write-tree"], env).strip()
    commit = check([*git, "commit-tree", "-m", "Snapshot", tree], env).strip()
    check([*git, f"--work-tree={repository}", "reset", "--hard", commit], env)


def tarball(repository: Path, scratch: Path) -> Path:
    build = scratch / "dist-build"
    check(["meson", "setup", build, repository, "-Dtests=disabled"])
    check(["meson", "dist", "-C", build, "--no-tests", "--formats=gztar"])
    return build / f"meson-dist/libpark-{project.version()}.tar.gz"


def unpack(archive: Path, directory: Path) -> Path:
    shutil.unpack_archive(archive, directory)
    return directory / f"libpark-{project.version()}"


def debian_packages(archive: Path, scratch: Path, env: dict[str, str] | None = None) -> list[Path]:
    source = unpack(archive, scratch / "debian-build")
    shutil.copytree(source / "tools/debian", source / "debian")
    (source / "debian/changelog").write_text(
        f"libpark ({project.version()}-1) unstable; urgency=medium\n\n"
        f"  * Package libpark {project.version()}.\n\n"
        f" -- {MAINTAINER}  {email.utils.formatdate(release_time())}\n")
    check(["env", "--chdir", source, "dpkg-buildpackage", "--build=binary", "--no-sign",
           "--no-pre-clean"], env)
    return sorted(source.parent.glob("*.deb"))


def run(directory: Path, debian: bool) -> list[Path]:
    directory.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="libpark-package-") as name:
        scratch = Path(name)
        snapshot(scratch / "libpark")
        archive = tarball(scratch / "libpark", scratch)
        files = [archive, *(debian_packages(archive, scratch) if debian else [])]
        return [Path(shutil.copy(file, directory)) for file in files]
