"""Settings, wiring, and the jobs that `ledger serve` keeps running."""
