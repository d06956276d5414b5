"""Documents, plots and code export."""
