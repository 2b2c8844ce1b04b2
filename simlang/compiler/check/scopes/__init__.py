"""Names and scopes: what code can see, and what the checker knows while it reads a routine."""
