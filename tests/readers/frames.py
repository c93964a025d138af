import numpy as np


class Frame:
    """What is used of a pandas or Polars frame."""

    def __init__(self, **columns):
        self.data, self.columns = columns, list(columns)

    def __getitem__(self, key):
        return self.data[key] if isinstance(key, str) else Frame(**{k: self.data[k] for k in key})

    def __array__(self, dtype=None, copy=None):
        return np.array(list(self.data.values()), dtype=object).T
