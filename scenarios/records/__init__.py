"""What has been seen of assets and done to them.

`failures` reads failure records into `lifetimes`. `inspection_log` reads a log's rows, `histories` lays
them out period by period, and `inspections` does both where there is no study to give the names.
"""
