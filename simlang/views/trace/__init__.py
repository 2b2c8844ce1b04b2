"""One replication, step by step, as a hand simulation would set it out."""
