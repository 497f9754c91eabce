"""Read a user's own table. Start at `parser`: `planning` makes a `plan`, `applying` follows it."""
