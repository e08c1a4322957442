"""The command that writes a folder's report."""

from sweep.cli import options


def report(folder: options.ResultFolder = None) -> None:
    """Write DIR/report.html, with its figures and tables in DIR/report/."""
    import sweep

    print(f"Wrote {sweep.report(options.chosen_folder(folder))}")
