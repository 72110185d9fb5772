"""The built-in models, with one file for each family."""
