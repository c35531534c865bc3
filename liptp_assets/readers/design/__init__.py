"""What each run is: annotations, run names and comparisons."""
