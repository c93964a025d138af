"""The paper, a file to a statement: its search, its proof and its measurement, in that order.

Each of the two theorems has a folder, with a file for each of the three.
A file begins with a `PaperStatement`, which says what it is about and which parts are proved.
`suite.py` collects those and every `Claim` from the whole folder, so nothing needs registering.
`shared/` and `agreement.py` hold what several statements use, and `solver/` is about `minimize`.
"""

from theory_checks.claims.suite import THEORY, paper_statements, theory_claims

__all__ = ["THEORY", "paper_statements", "theory_claims"]
