"""The `pyocp` command."""

import click

from pyocp.cli import announce, auction, backfill, close, demo, explain, verify
from pyocp.cli.terminal import Commands


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="pyocp", prog_name="pyocp")
def main() -> None:
    """The Official Closing Price of US stocks, from the consolidated tape."""


for command in (
    close.close,
    explain.explain,
    verify.verify,
    verify.drill,
    announce.announce,
    backfill.backfill,
    auction.auction,
    demo.demo,
):
    main.add_command(command)
