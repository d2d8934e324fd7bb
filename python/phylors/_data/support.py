"""Support as trees spell it: a number, or several with slashes between, of which the last counts."""

from __future__ import annotations

import re

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
SUPPORT = re.compile(rf"(?:{NUMBER}/)*({NUMBER})")
