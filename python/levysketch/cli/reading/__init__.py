"""Data files as batches of keys and weights. This package needs pyarrow.

    a file -> raw columns                     -> keys, weights and times -> a sketch
    formats   delimited, jsonl, lines, columnar   keys, weights, times       updates, feed

Text is cut into blocks of whole rows (`text`, `quoting`), and pyarrow parses each. A block that it
refuses, or might misread, is parsed in Python, which either makes sense of it or finds the row to
report.
"""
