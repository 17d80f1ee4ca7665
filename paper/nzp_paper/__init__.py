"""Makes the tables, figures and findings of the paper from study results."""
