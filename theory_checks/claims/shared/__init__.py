"""What several statements share: examples, notation, and tools for proofs and runs."""
