"""Ways to show models and results: text tables, reports, graphs and traces."""
