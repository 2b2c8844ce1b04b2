"""Offline HTML pages: `page` is the frame, `figures` draws charts, and the rest fill them."""
