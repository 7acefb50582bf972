"""A seeded market of any size, with believable shapes. Floats only make up its figures."""
