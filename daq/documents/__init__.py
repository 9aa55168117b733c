"""Draft, number, sign and register the laboratory's documents. See docs/signed-documents.md.

pyHanko and typst are slow to import, so this file imports nothing from the package.
"""
