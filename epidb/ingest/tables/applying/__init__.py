"""The second step: read a table as its plan says. Nothing here guesses, or looks at a flag."""
