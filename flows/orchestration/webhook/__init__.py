"""The bodies that chat services take, and how one is posted."""
