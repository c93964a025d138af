"""Read users' data sets and Hessians, from files or from Python. It knows nothing of RSN.

A data file enters at `formats`, which has it unpacked (`unpacking`) and tells its format:
- LIBSVM gives a `Dataset` at once;
- `csv_data` (with `cells` and `csv_header`), `arff` and `mat_npz` give a `Table` of columns. Then
  `column_roles` picks the label and leaves out ids, and `table` turns the rest into numbers.

Arrays, frames and scikit-learn's data sets enter at `in_memory`, and Hessians at `hessians`. Each
guess is noted in the `Dataset`, and the user's flags, a `Reading`, overrule it.
"""
