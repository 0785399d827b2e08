"""libpark inside a CMake project, on a machine whose meson and Python do not work."""

import os
import re
import unittest

import package
from installation import README_OUTPUT, VERSION, Workplace, needs, readme_example, scratch
from routes import CONSUMER, executable, from_the_manual, write_subdirectory_project


@needs("cmake", "make", "git")
class CMake(unittest.TestCase):
    def setUp(self) -> None:
        directory = scratch(self.addCleanup)
        self.place = Workplace(directory, PATH=f"{directory / 'bin'}:{os.environ['PATH']}")
        for name in ("meson", "ninja", "python", "python3"):
            executable(self.place, f"bin/{name}", "exit 127")

    def build_and_run(self, *options: str) -> str:
        self.place.run("cmake", "-S", ".", "-B", "build", *options)
        self.place.run("cmake", "--build", "build")
        return self.place.run("build/app")

    def test_fetch_content_takes_a_git_url(self) -> None:
        repository = self.place.directory / "upstream"
        package.snapshot(repository)
        self.place.write("app.c", readme_example())
        self.place.write("CMakeLists.txt", re.sub(r"file://\S+", repository.as_uri(),
                                                  from_the_manual("FetchContent")))
        self.assertEqual(self.build_and_run(), README_OUTPUT)

    def test_add_subdirectory_gives_a_shared_library_with_the_chosen_backend(self) -> None:
        write_subdirectory_project(self.place)
        self.place.write("app.c", CONSUMER.read_text())
        self.assertEqual(self.build_and_run("-DBUILD_SHARED_LIBS=ON", "-DPARK_BACKEND=posix"),
                         f"{VERSION} posix\n")
        [library] = self.place.directory.glob("build/**/libpark.so.0")
        built_by_meson = f"{os.environ['PARK_BUILD']}/lib/libpark.so.0"
        self.assertEqual(sorted(self.place.symbols(library, "defined")),
                         sorted(self.place.symbols(built_by_meson, "defined")))

    def test_a_backend_of_another_system_is_refused(self) -> None:
        write_subdirectory_project(self.place)
        done = self.place.attempt("cmake", "-S", ".", "-B", "build", "-DPARK_BACKEND=windows")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("choose from: auto, futex, posix", " ".join(done.stderr.split()))


if __name__ == "__main__":
    unittest.main()
