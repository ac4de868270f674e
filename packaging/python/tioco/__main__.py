"""`python -m tioco`: becomes the executable, so that signals and the exit code pass unchanged."""

import os
import signal
import sys

from tioco import find_executable

# tioco's exit code for ERROR. Python's own code for an exception, 1, would read as a FAIL.
ERROR = 4


def main() -> None:
    # Python ignores these signals, and the systems that tioco starts would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    try:
        executable = str(find_executable())
        os.execv(executable, [executable, *sys.argv[1:]])
    except OSError as error:
        print(f"error: cannot start tioco: {error}", file=sys.stderr)
        sys.exit(ERROR)


if __name__ == "__main__":
    main()
