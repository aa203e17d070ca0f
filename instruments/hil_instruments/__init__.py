"""Lab instruments by role. Knows no chip."""
