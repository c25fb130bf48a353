"""The third stage: find the labels, the axes and which way round the samples lie."""
