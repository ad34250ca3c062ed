"""Helps to damage stored bytes in ways that their checksum does not show."""

import struct
import zlib


def resealed(data):
    """`data` with its length and checksum made right."""
    body = data[:10] + struct.pack("<Q", len(data)) + data[18:-4]
    return body + struct.pack("<I", zlib.crc32(body))
