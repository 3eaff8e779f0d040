"""What the site adds to the plain pages: a sidebar, the API reference's entries, and an index."""

import inspect
import shutil
from importlib import import_module
from pathlib import Path

# A page that is not named here comes last, under "More".
SIDEBAR = {
    "Using it": "tutorial input layouts places study commands results frontiers "
    "analysis experiments compiling glossary",
    "Models and methods": "models deterministic methods cuts",
    "Evidence": "verification benchmarks ablation",
    "Programming": "api site/reference extending contributing",
}
# Each module's public names; None stands for its `__all__`.
PUBLIC = {
    "locinv_conic": None,
    "locinv_conic.analysis": "Comparison Regret Simulation",
    "locinv_conic.comparator": "Verification",
    "locinv_conic.analysis.frontiers": "Frontier",
    "locinv_conic.analysis.rule_costs": "RuleCosts",
    "locinv_conic.experiments": "summarise plot_profiles plot_bounds plot_sweep "
    "plot_site_frequency ContradictionError",
    "locinv_conic.tables.keskin_generators": "direct_delivery three_echelon planar example_1",
    "cuts": None,
    "cuts.scip": None,
    "cuts.cvxpy": None,
}
# Members that serve the text and the report, and are no part of the interface.
INTERNAL = {
    "Frontier": "changes, cheapest_position, drawing_order, parts, verdict",
    "RuleCosts": "in_words",
}


def setup(app):
    app.connect("source-read", _extend)
    app.connect("build-finished", _write_index)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def public_objects():
    """Each module's name, with its public objects by name."""
    for name, listed in PUBLIC.items():
        module = import_module(name)
        names = module.__all__ if listed is None else listed.split()
        yield name, {member: getattr(module, member) for member in names}


def _extend(app, page, source):
    if page == app.config.root_doc:
        source[0] += _sidebar(app.env.found_docs - {page})
    elif page == "docs/site/reference":
        source[0] += "".join(_entries(*module) for module in public_objects())


def _sidebar(pages):
    groups = {title: [f"docs/{name}" for name in names.split()] for title, names in SIDEBAR.items()}
    notebooks = sorted(page for page in pages if page.startswith("notebooks/"))
    groups["Examples"] = ["instances/README", notebooks[-1], *notebooks[:-1]]
    groups["More"] = sorted(pages.difference(*groups.values()))
    lists = {title: "\n".join(p for p in group if p in pages) for title, group in groups.items()}
    tree = "\n\n```{{toctree}}\n:hidden:\n:caption: {}\n\n{}\n```\n"
    return "".join(tree.format(title, names) for title, names in lists.items() if names)


def _entries(module, objects):
    lines = ["", module, "-" * len(module), "", f".. currentmodule:: {module}", ""]
    for name, member in objects.items():
        if not inspect.isclass(member):
            lines += [f".. autofunction:: {name}", ""]
        elif issubclass(member, Exception):
            lines += [f".. autoexception:: {name}", ""]
        elif module.startswith("locinv_conic"):
            # Functions make these, so their own arguments are no part of the interface.
            lines += [f".. autoclass:: {name}()", "   :members:", "   :inherited-members:"]
            lines += [f"   :exclude-members: {INTERNAL[name]}", ""] if name in INTERNAL else [""]
        else:
            lines += [f".. autoclass:: {name}", "   :members:", ""]
    return "\n".join(lines)


def _write_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))
