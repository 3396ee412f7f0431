"""The `pyocp` command. It exits 0 on success, 1 on bad data and 2 on a wrong call."""

import click

from pyocp.cli.close import close
from pyocp.cli.demo import demo


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="pyocp", prog_name="pyocp")
def main() -> None:
    """The Official Closing Price of US stocks, from the consolidated tape."""


main.add_command(close)
main.add_command(demo)
