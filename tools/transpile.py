"""Turn several Cython modules into C. Starting Cython takes longer than most of them do.

usage: transpile.py OUTPUT_FOLDER DIRECTIVES NAME=SOURCE ...
"""

import gc
import os
import sys

from Cython.Build.Dependencies import create_dependency_tree
from Cython.Compiler import Main, Options


def main(folder: str, directives: str, *modules: str) -> int:
    gc.set_threshold(200_000)  # by default, a third of the time goes to collecting
    shared = {
        "include_path": ["src", "python"],
        "compiler_directives": Options.parse_directive_list(directives),
    }
    options = Options.CompilationOptions(Options.default_options, **shared)
    tree = create_dependency_tree(Main.Context.from_options(options), quiet=True)
    os.makedirs(folder, exist_ok=True)
    for name, source in (module.split("=") for module in modules):
        output = os.path.join(folder, f"{name}.c")
        newest = max(map(os.path.getmtime, tree.all_dependencies(source)))
        if os.path.exists(output) and os.path.getmtime(output) > newest:
            continue
        options = Options.CompilationOptions(Options.default_options, **shared, output_file=output)
        if Main.compile_single(source, options, name).num_errors:
            if os.path.exists(output):
                os.remove(output)  # or it would pass for up to date
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
