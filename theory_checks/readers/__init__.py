"""Read users' data sets and Hessians, from files or from Python. It knows nothing of RSN.

A data file enters at `formats`, which has it unpacked (`unpacking`) and tells its format. LIBSVM,
`csv_data` (with `cells` and `csv_header`), `arff` and `mat_npz` (with `array_files` and
`mat_layout`) each give a `Table` of columns. Then:
- `column_roles` picks the `labels`, and leaves out ids;
- `assembly` drops the rows with gaps, or refuses all the `faults` at once;
- `encoding` turns the rest into numbers.

Arrays, frames and scikit-learn's data sets enter at `in_memory`, and Hessians at `hessians` (with
`matrix_market`). Each guess is noted in the `Dataset`, and the user's flags, a `Reading`, overrule
it. `advice` tries the flags that a refusal is to offer.
"""
