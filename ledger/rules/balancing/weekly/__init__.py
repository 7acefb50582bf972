"""A week's amounts in accounts α–ε, each rounded to the cent once per entity, period and charge."""
