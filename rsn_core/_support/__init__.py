"""Plumbing that the paper's code and the solver share: arrays, subspaces, and sketches' inputs."""
