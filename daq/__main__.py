"""Run the command line as `python -m daq`."""

import sys

from daq.cli.main import main

sys.exit(main())
