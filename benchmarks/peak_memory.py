"""A script for `python -c` that measures a pfail command. It prints kilobytes, on Linux."""

# Runs the command line, then prints its peak memory. That of a child would count the parent's too.
MEASURED = """
import sys
from pfail.cli.app import execute
status = execute(sys.argv[1:])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(peak.split()[1], file=sys.stderr)
sys.exit(status)
"""
