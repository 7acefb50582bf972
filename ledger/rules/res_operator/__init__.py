"""The RES operator's book: the ETMEAR levy, the extraordinary charge and the CHP supplement."""
