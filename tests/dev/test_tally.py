"""How tools/dev counts the cases of a meson test."""

import unittest

from tally import Tally, of_meson_test


def criterion(tested: int, passing: int, failing: int) -> str:
    return (f"[====] Synthesis: Tested: \x1b[0;34m{tested}\x1b[0m | Passing: {passing} | "
            f"Failing: {failing} | Crashing: 0 \n")


class Counting(unittest.TestCase):
    def test_reads_criterion(self) -> None:
        self.assertEqual(of_meson_test("FAIL", criterion(9, 6, 2)), Tally(6, 2, 1))

    def test_reads_unittest(self) -> None:
        output = "Ran 9 tests in 0.1s\n\nFAILED (failures=2, errors=1, skipped=4)\n"
        self.assertEqual(of_meson_test("FAIL", output), Tally(2, 3, 4))

    def test_reads_tap(self) -> None:
        output = "1..4\nok 1 a\nnot ok 2 b\nok 3 c # skip why\nokay\nok 4\n"
        self.assertEqual(of_meson_test("FAIL", output), Tally(2, 1, 1))

    def test_reads_a_plain_line(self) -> None:
        self.assertEqual(of_meson_test("OK", "text\n12 passed, 0 failed\n"), Tally(12))

    def test_other_output_is_one_case(self) -> None:
        for result, expected in (("OK", Tally(1, 0, 0)), ("EXPECTEDFAIL", Tally(1, 0, 0)),
                                 ("TIMEOUT", Tally(0, 1, 0)), ("UNEXPECTEDPASS", Tally(0, 1, 0)),
                                 ("SKIP", Tally(0, 0, 1))):
            self.assertEqual(of_meson_test(result, "text\n"), expected)

    def test_a_crash_after_the_last_case_is_a_failure(self) -> None:
        self.assertEqual(of_meson_test("FAIL", criterion(5, 5, 0)), Tally(5, 1))

    def test_a_program_that_ran_no_case_is_a_failure(self) -> None:
        self.assertEqual(of_meson_test("OK", criterion(0, 0, 0)), Tally(0, 1))

    def test_success_needs_a_pass_and_no_failure(self) -> None:
        tallies = (Tally(1, 0, 1), Tally(1, 1, 0), Tally(0, 0, 1))
        self.assertEqual([tally.exit_status for tally in tallies], [0, 1, 1])


if __name__ == "__main__":
    unittest.main()
