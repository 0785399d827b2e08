"""Nothing in the README or the manual points to what is not there."""

import tempfile
import unittest
from pathlib import Path

import links
import manual
from manual import ROOT

FAULTY_PAGE = """\
# One `cap_enter`, or two?
[good](#one-cap_enter-or-two), [`good`](../docs/page.md), `docs/page.md`, `docs/NAME.md`
```sh
# a comment
call[0](argument)
```
`call[0](argument)`, [elsewhere](https://example.org/)
[gone](gone.md)
[no heading](page.md#a-comment)
[outside](../..)
`lib/gone.c --help`
"""


class Links(unittest.TestCase):
    maxDiff = None

    def test_every_link_and_path_leads_somewhere(self) -> None:
        found = [end for page in manual.pages() for end in links.dead_ends(page, ROOT)]
        self.assertEqual(found, [])

    def test_the_readme_links_to_every_page(self) -> None:
        readme = ROOT / "README.md"
        linked = {target for _, target, _ in links.links(readme)}
        self.assertEqual(set(manual.pages()) - linked, {readme})

    def test_each_kind_of_dead_end_is_noticed(self) -> None:
        with tempfile.TemporaryDirectory() as directory:
            root = Path(directory).resolve()
            page = root / "docs/page.md"
            page.parent.mkdir()
            page.write_text(FAULTY_PAGE)
            self.assertEqual(list(links.dead_ends(page, root)), [
                "docs/page.md:8: there is no docs/gone.md",
                "docs/page.md:9: docs/page.md has no heading #a-comment",
                "docs/page.md:10: a link leaves the project",
                "docs/page.md:11: there is no lib/gone.c"])


if __name__ == "__main__":
    unittest.main()
