"""The paper, one file to a topic. Every `Claim` in these modules is part of the theory."""

from theory_checks.claims.suite import THEORY, theory_claims

__all__ = ["THEORY", "theory_claims"]
