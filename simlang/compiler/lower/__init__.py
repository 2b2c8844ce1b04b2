"""From the IR to the core: statistics, streams, tickets and the run itself become plain code."""
