"""The text formats: delimited text, JSON and plain lines.

Text is cut into blocks of whole lines (`blocks`), and the tokenizers in src/text find each block's
records and wanted fields, on several threads. This package chooses the encoding, the dialect and
the header, and puts the tokenizers' faults into words.
"""
