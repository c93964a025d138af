"""The paper, a file to a statement: its search, its proof and its measurement, in that order.

A file begins with a `PaperStatement`, which says what it is about and which parts are proved. A
long statement has a folder, with that in `__init__.py`, beside `search`, `proof` and `measured`.
`suite.py` collects the statements and every `Claim`, so nothing needs registering.

`shared/` and `agreement.py` hold what several statements use, and `solver/` is about `minimize`.
`real_data.py` poses the GLM claims on real data, and `user_claims.py` makes a user's own a suite.
"""

from theory_checks.claims.suite import THEORY, paper_statements, theory_claims

__all__ = ["THEORY", "paper_statements", "theory_claims"]
