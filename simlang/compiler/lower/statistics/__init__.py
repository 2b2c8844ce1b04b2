"""Statistics, outputs, and the metrics that a replication reports."""
