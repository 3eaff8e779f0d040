"""One module per model, named as the `model` setting, with `build(inputs: Inputs) -> Problem`.

What a model takes is what its `build` asks `inputs` for. Whatever else the user gave is reported
as having no effect.
"""
