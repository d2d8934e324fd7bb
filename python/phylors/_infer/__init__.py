"""Trees from distances and characters, their support, and their comparison."""
