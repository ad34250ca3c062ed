"""Data files as batches of keys and weights, for Python and the command line alike.

    paths -> bytes          -> raw columns    -> keys, weights and times -> a sketch
    paths    source,           formats,          values/                    updates, feed
             compression       text/, typed/

`batch` is what a format's reader hands on. Everything after `source` needs pyarrow.
"""
