"""The `eigencut` command, which is compiled into the package."""

import signal
import sys

from eigencut import _native


def main() -> int:
    """Runs the command line in `sys.argv`, and returns its exit status."""
    # Python's own handler would put Ctrl-C off until the command returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv)


if __name__ == "__main__":
    sys.argv[0] = "eigencut"
    sys.exit(main())
