"""Write the pages that come from the code: `python docs/tools/generate.py [FOLDER]`."""

import sys
from pathlib import Path

from claims_page import claims, rules
from interface_pages import commands, functions
from limits_page import limits

from theory_checks.engine.storage import write_atomically

DOCS = Path(__file__).parents[1]
RULES = "background/rules.md"

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else DOCS
    for page in (claims, commands, functions, limits):
        write_atomically(folder / "reference" / f"{page.__name__}.md", page())
    write_atomically(folder / RULES, rules((DOCS / RULES).read_text("utf-8")))
