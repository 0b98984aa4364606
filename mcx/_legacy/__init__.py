"""All the code that only reads what earlier releases stored. Today's code never writes these forms.

The two maps import from `integration`, and are reached only by name, through `_stored.MAPS`.
"""
