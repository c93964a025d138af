"""Exact linear algebra, expectations, rounding bounds and statistical tests."""
