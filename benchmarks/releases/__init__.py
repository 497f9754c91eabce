"""How many broken releases the check holds, and how many sound ones."""
