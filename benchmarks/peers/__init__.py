"""gwfast beside its peers, in one run and at equal accuracy."""
