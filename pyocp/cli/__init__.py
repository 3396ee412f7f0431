"""The `pyocp` command. It exits 0 on success, 1 on bad data, 2 on a wrong call and 3 if `verify` finds a difference."""

import click

from pyocp.cli import announce, auction, backfill, close, demo, explain, verify


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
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
