"""The Grid Code's book (GC 11, 13.2): ten accounts, settled monthly and kept apart from α–η."""
