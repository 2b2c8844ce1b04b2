"""The calendar, events and tickets, and what wakes a `wait_until`."""
