"""Read models, one a file. Each can be thrown away and rebuilt from the log."""
