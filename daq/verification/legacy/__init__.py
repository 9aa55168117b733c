"""Frozen readers of the documents that releases 1.0.0 and 1.1.0 signed.

Those formats are verified partly by their wording, so this package holds its own copy of that
wording and of the constants that those releases used. Never reword its sentences or change its
constants: a document that a customer holds would no longer verify. Only its error messages may
change. It imports released method versions and protocol parsers, which never change either.
"""
