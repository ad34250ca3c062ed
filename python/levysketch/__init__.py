"""Exact one-pass sampling of keys by a concave function of their total weight."""
