"""What a person sees: printed results, plots and the HTML report."""
