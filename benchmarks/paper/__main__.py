"""Regenerate the paper's tables and figures in docs/paper.md and docs/images."""

import argparse

from benchmarks.paper import errors, figures, tables
from benchmarks.report import DOCS, describe_hardware, replace_section


def main() -> None:
    argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__).parse_args()
    page, images = DOCS / "paper.md", DOCS / "images"
    # The page is written only once all is measured, so that it never mixes two runs.
    sections = {
        "hardware": describe_hardware(),
        "convexity": errors.convexity(),
        "weiszfeld": errors.weiszfeld(),
        "second-column": errors.second_column(),
        "optima": tables.optima(),
        "table-4": tables.table_4(),
        "table-5": tables.table_5(),
        "table-6": tables.table_6(),
        "table-7": tables.table_7(),
        "profiles": figures.draw_profiles(images / "paper-profiles.png"),
    }
    figures.draw_loss(images / "paper-loss.png")
    for name, text in sections.items():
        replace_section(page, name, text)
    print(f"Wrote {page} and its figures.")


if __name__ == "__main__":
    main()
