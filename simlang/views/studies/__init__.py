"""The view of each study, under the name of its command: its tables, charts and page."""
