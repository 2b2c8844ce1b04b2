"""The commands. Each parses its options, calls what the API calls, and prints."""
