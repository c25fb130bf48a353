"""The last stage: find the ids, and match a second file's rows to them."""
