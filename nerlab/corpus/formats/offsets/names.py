"""What a field, a column or an attribute is called when it holds where a span starts."""

import re

STARTS = re.compile(r"(^|[_ .])(start|begin)|(?<=[a-z])(?-i:Start|Begin)|^(起|开始)", re.IGNORECASE)  # and nothing else
MAY_START = re.compile(f"{STARTS.pattern}|start|begin|from|first|left|^[sb]$|offset$|起|开始", re.IGNORECASE)
ENDS = re.compile(r"(^|[_ .])end", re.IGNORECASE)
