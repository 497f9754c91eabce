"""The first step: look at a table and choose how to read it. Every guess is made here."""
