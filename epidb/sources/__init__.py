"""One module per publisher. Each has `recognises(name)` and `parse(file, options)`."""
