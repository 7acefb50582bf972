"""ENTSO-E XML documents."""
