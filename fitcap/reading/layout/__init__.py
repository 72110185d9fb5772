"""Where the tables are in a grid, and which columns hold their times, values and labels."""
