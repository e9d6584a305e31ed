"""The compiled core of gwfast. Private: import gwfast instead."""
