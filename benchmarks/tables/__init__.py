"""Read real agencies' tables, and compare what is stored with totals worked out apart."""
