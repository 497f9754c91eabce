"""Compare a release with those before it. Arrays in, a verdict out; no database is read here."""
