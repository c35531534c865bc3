"""Which file is what, and the dataset that they make."""
