"""The former name of `ReasonRequest`, until daq/web/api/cargo.py imports that class."""

from daq.lab.requests import ReasonRequest

ReasonBody = ReasonRequest
