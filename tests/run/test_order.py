"""--lock-order reports the orders that could hang, and no others. order.c explains the words."""

import re
import unittest

from runner import SUBJECTS, Case, marked, park_run


class Order(Case):
    def report(self, threads: str) -> str:
        result = park_run("--lock-order", SUBJECTS / "order-pthread", *threads.split())
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stderr

    def assert_cycles(self, expected: dict[str, list[int]]) -> None:
        for threads, lengths in expected.items():
            with self.subTest(threads):
                report = self.report(threads)
                found = re.findall(r"(\d+) locks were taken in conflicting orders", report)
                self.assertEqual(list(map(int, found)), lengths, report)
                self.assertIn(f"lock order: {len(lengths)} conflict", report)
                self.assertNotRegex(report, "dropped|cut short")

    def test_a_conflict_has_both_orders_with_their_threads_and_stacks(self) -> None:
        steps = re.findall(r"thread (\d+) held mutex (\S+) .*, taken in .*/(\S+),\n"
                           r"and took mutex (\S+) .* here:\n  > #0 .*/(\S+)\n",
                           self.report("ab ba"))
        site = marked("order.c", "lock")
        first, second = sorted(step[1] for step in steps)
        self.assertEqual(first, "mutexes")
        self.assertEqual([step[1:] for step in steps],
                         [(first, site, second, site), (second, site, first, site)])
        self.assertNotEqual(steps[0][0], steps[1][0])

    def test_cycles_of_any_shape(self) -> None:
        self.assert_cycles({"ab bc ca": [3], "ab bc cd de ea": [5], "acb ba": [2], "ap pa": [2],
                            "ab-a-bba": [2], "ab bc ac": [], "a-ab b-ba": []})

    def test_the_same_code_is_reported_once(self) -> None:
        self.assertIn("has 2 more such cycles", self.report("ab ba cd dc ef fe"))

    def test_a_call_that_gives_up_cannot_hang_but_its_lock_counts_as_held(self) -> None:
        self.assert_cycles({"ab b?a": [], "ab b@a": [], "pa a?p": [], "pa a@p": [], "?ab ?ba": [2]})

    def test_a_common_outer_lock_makes_any_order_safe(self) -> None:
        self.assert_cycles({"gab gba": [], "pab %pba": [], "gab gbc ca": [], "gab hba": [2],
                            "%pab %pba": [2], "gab gba ba": [2]})

    def test_readers_do_not_wait_for_readers(self) -> None:
        self.assert_cycles({"%p%q %q%p": [], "%pa a%p": [], "%p%p": [], "%pq %qp": [2],
                            "pa a%p": [2], "%pa ap": [2]})

    def test_a_new_lock_at_an_old_address_is_another_lock(self) -> None:
        self.assert_cycles({"ab !a ba": [], "ab =a ba": [], "ap !p pa": [], "ap =p pa": [],
                            "ab =a ba ab": [2]})

    def test_it_says_what_it_dropped_and_keeps_what_it_had(self) -> None:
        report = self.report("ab ba g70000")
        self.assertIn("1 conflict among 65535 different nestings", report)
        self.assertIn(f"dropped {70002 - 65535} lock calls: the table", report)
        self.assertIn("dropped 2 lock calls made under more than 12",
                      self.report("abcdefghijklmno"))
        self.assertIn("may have missed cycles of 9 locks",
                      self.report("ab bc cd de ef fg gh hi ia"))


if __name__ == "__main__":
    unittest.main()
