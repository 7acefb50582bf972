"""The console: pages that read what the API reads, under the same rules of access."""
