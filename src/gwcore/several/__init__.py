"""Several facilities: location and allocation, on top of the local descent."""
