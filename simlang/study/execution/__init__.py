"""Running replications on threads, processes or a cluster."""
