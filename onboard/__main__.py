"""`python -m onboard` is the `railcoast` command."""

import sys

from onboard.cli import main

sys.exit(main())
