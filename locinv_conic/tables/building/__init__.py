"""From clean tables and settings to a problem's arrays.

What a model takes is what its `build` asks `inputs` for. Whatever else the user gave is reported
as having no effect.
"""
