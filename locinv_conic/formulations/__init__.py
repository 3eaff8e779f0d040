"""Each problem written once, as a conic program in sparse arrays."""
