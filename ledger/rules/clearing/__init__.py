"""Who owes and who covers: payments, guarantees and defaults. Nothing here knows any one book."""
