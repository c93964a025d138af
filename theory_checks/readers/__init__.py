"""Read users' data sets and Hessians, from files or from Python. It knows nothing of RSN.

A data file enters at `formats`, which has it unpacked (`unpacking`) and tells its format:
- `libsvm` gives a `Dataset` at once;
- `csv_data` (with `cells` and `csv_header`), `arff` and `mat_npz` give a `Table` of columns. Then
  `column_roles` picks the label and leaves out ids, and `features` turns the rest into numbers.

Arrays and frames enter at `in_memory`, Hessians at `hessians`, and scikit-learn's data sets at
`bundled`. Each guess is noted in the `Dataset`, and the user's flags, a `Reading`, overrule it.
"""
