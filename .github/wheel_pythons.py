"""Prints the Pythons that wheels are built for, as a JSON list of setup-python's versions, such as 3.14 or 3.14t."""

import json
import re
import subprocess
import sys


def version_of(identifier: str) -> str:
    if not (found := re.match(r"cp(3)(\d+t?)-", identifier)):
        sys.exit(f"the tests do not know which Python runs {identifier}")
    return ".".join(found.groups())


command = [sys.executable, "-m", "cibuildwheel", "--print-build-identifiers", "--platform"]
identifiers = [
    identifier
    for platform in ("linux", "macos")
    for identifier in subprocess.check_output([*command, platform], text=True).split()
]
print(json.dumps(sorted(set(map(version_of, identifiers)))))
