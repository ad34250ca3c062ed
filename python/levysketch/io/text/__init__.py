"""The grammars of the text formats: delimited text, JSON and plain lines.

Text is cut into blocks of whole rows (`blocks`, `quoting`), and pyarrow parses each. A block that
it refuses, or might misread, is parsed in Python, which either makes sense of it or finds the row
to report.
"""
