"""What several statements share: small examples, cases, notation, and tools for proofs and runs."""
