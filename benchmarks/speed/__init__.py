"""The speed table: each piece of work beside its yardstick."""
