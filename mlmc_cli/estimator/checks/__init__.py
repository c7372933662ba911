"""Evidence about a run from outside its levels. Checks measure, and change nothing."""
