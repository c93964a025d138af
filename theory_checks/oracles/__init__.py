"""What the checks take for the truth, computed without the formulas of `rsn_core`.

- In rationals: `exact` (linear algebra), `functions` (test problems), `expectations` (finite laws).
- In floats, at any size: `float_glm` and `logistic` (problems); `ranges`, `spectra` and
  `projectors` (the projector P̂ and its means).
- Written a second time, to judge the first: `losses`, and `laws` (sketches).
- How far a result may lie from the truth: `rounding`, and `statistics`.
- For a user's own claims: `matrix_relations`.
"""
