"""The one reader of data files, for `simlang fit` and for `data`, `table` and `names` in models.

It needs neither NumPy nor SciPy. The ways in are `columns.read_column` for a column of
observations, `typed.reader.read_table` for a table, and `typed.names.read_names` for an enum.
"""
