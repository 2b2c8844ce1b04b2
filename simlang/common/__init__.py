"""What every later stage uses: diagnostics, limits, the cache and bundled files."""
