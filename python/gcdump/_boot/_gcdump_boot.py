"""Loads the package that holds this folder, without putting its neighbours on sys.path.

Every Python version must be able to parse this folder's files, so that an old one gets an error.
"""

import os
import sys

folder = os.path.dirname(__file__)
sys.path[:] = [entry for entry in sys.path if entry != folder]
sys.path_importer_cache.pop(folder, None)

is_supported = sys.hexversion >= 0x03090000 and sys.implementation.name == "cpython"
if not is_supported:
    # An unsupported worker process runs as it would without gcdump.
    run_folder = os.environ.get("GCDUMP_RUN_FOLDER", "")
    record = os.path.join(run_folder, "first")
    if os.path.isdir(run_folder) and not os.path.exists(record):
        with open(record, "w") as file:
            version = " ".join(sys.version.split())
            file.write("failed gcdump needs CPython 3.9 or later, not " + version + "\n")
        os._exit(0)

preloaded = set(sys.modules)
if is_supported and "gcdump" not in sys.modules:
    # The package needs the standard modules, even if PYTHONPATH has others with the same names.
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
