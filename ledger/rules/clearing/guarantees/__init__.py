"""Guarantees (art. 112; GC 11.3). They post nothing until a default draws on them."""
