"""What only files of formats 1 to 3 need. It reads and predicts, and fits nothing.

`manifests` and `traces` bring their contents up to date. `importance`, `pool`, `semimetrics` and
`steadied` hold the parts that only their selections and transfers have. Only the code that opens
and saves files may import this folder.
"""
