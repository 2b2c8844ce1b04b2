"""From a syntax tree to the IR, with every error and warning on the way.

Each part imports only those before it: `scopes`, `code`, `library`, `declarations` and `rules`.
`model.check` runs them.
"""
