"""One participant's bill, worked out from its own data and the public report, with no log."""
