"""What the command line and HTTP both read and render."""
