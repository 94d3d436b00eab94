"""The labelling loop: choosing what to label next, and finding labels that are wrong."""
