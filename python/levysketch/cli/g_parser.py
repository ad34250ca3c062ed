"""The parser of `-g`, under the name by which programs import it."""

from levysketch.weight_syntax import SYNTAX, parse_g

__all__ = ["SYNTAX", "parse_g"]
