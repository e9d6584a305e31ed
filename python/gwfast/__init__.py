"""Goal Weber location, trilateration and geometric medians."""
