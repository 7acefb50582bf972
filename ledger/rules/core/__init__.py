"""What every subject builds on: decisions and results, accounts and postings, facts, parameters."""
