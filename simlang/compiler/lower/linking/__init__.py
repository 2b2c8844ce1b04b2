"""The program under construction, and the function in hand."""
