"""From sequences to a distance matrix: the options, the choice of a route, and carrying it out."""
