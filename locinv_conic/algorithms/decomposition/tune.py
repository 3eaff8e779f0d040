import os
SET = eval("dict(%s)" % os.environ.get("U", ""))
def U(name, default):
    return SET.get(name, default)
