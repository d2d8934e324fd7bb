"""Plain records of arrays, names and letters, which the layers above pass around."""
