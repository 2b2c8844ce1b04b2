"""The constants, and one replication from start to finish."""
