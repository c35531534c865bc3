"""What the commands of `cli` do. Each is imported only when it is called."""
