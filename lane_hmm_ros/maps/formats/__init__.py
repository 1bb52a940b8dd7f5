"""A package for each map format. `recognition` tells them apart, and `common` holds what they share."""
