"""Run the command line as `python -m daq`."""

from daq.cli.main import run_and_exit

run_and_exit()
