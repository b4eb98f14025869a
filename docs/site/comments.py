"""Prints a header with its plain comments turned into Doxygen's."""

import re
import sys
from pathlib import Path

for line in Path(sys.argv[1]).read_text().splitlines():
    code, marker, comment = line.partition("//")
    if not marker or comment.startswith((" namespace", " NOLINT")):
        print(code)
    else:
        text = re.sub(r"[@#<>\\]", r"\\\g<0>", comment)  # which Doxygen would take for commands
        print(f"{code}///{'<' if code.strip() else ''}{text}")
