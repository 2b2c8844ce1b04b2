"""What a running model needs: the calendar, random streams, faults and limits."""
