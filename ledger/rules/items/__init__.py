"""Open items: every euro of a participant's balance, with its cause and its due day.

[A] The texts ask for an account for each participant (GC 11.4.3), and leave its keeping open.
"""
