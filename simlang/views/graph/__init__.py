"""The event graph: `events` finds it, `formats` writes it, and `layout` arranges it for a page."""
