"""Data files as batches of keys and weights. This package needs pyarrow.

    bytes -> blocks of UTF-8 -> raw columns                     -> keys and weights -> sketch
             text, quoting      delimited, jsonl, lines, parquet   keys, weights       feed

pyarrow parses each block. A block that it refuses, or might misread, is parsed in Python, which
either makes sense of it or finds the row to report.
"""
