"""Loads the package that holds this folder, without putting its neighbours on sys.path.

Every Python must be able to parse the files of this folder, so that an old one can be refused.
"""

import os
import sys

folder = os.path.dirname(__file__)
sys.path[:] = [entry for entry in sys.path if entry != folder]
sys.path_importer_cache.pop(folder, None)

if sys.hexversion < 0x03090000 or sys.implementation.name != "cpython":
    with open(os.environ["GCDUMP_RUN_STATUS"], "w") as status:
        status.write("gcdump needs CPython 3.9 or later, not " + " ".join(sys.version.split()))
    os._exit(0)

preloaded = set(sys.modules)
if "gcdump" not in sys.modules:
    # The package needs the standard modules, even if PYTHONPATH has others of their names.
    search_path = sys.path[:]
    library = os.path.dirname(getattr(os, "__file__", ""))
    sys.path.sort(key=lambda entry: not entry.startswith(library))
    # importlib.util offers the same two functions, but loads much else that the program may shadow.
    spec = sys.modules["_frozen_importlib_external"].spec_from_file_location(
        "gcdump", os.path.join(os.path.dirname(folder), "__init__.py")
    )
    sys.modules["gcdump"] = sys.modules["_frozen_importlib"].module_from_spec(spec)
    try:
        spec.loader.exec_module(sys.modules["gcdump"])
    finally:
        sys.path[:] = search_path
