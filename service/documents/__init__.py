"""What the command line and HTTP both render."""
