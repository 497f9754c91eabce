"""HTML and CSV reports, read from the database alone."""
