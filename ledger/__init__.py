"""The ledger proper: events, rules, the log and its audit.

It imports none of the other packages.
"""
