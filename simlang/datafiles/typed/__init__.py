"""Tables whose cells have declared types, for `table` and `names`. Every row of them counts."""
