"""What only files of formats 1 to 3 need. It reads and predicts, and fits nothing.

`manifests` and `traces` bring their contents up to date, and `semimetrics` holds the parts that
only their selections have. Only the code that opens files may import this folder.
"""
