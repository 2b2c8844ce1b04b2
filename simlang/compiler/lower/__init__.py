"""From the IR to the core. `program.lower` is the way in.

Each subpackage imports only those before it: `linking`, `randomness`, `scheduling`, `continuous`,
`code`, `statistics` and `processes`, and `replication`.
"""
