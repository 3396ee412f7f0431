"""Gives a day its securities, prior closes and corporate actions, in any form that the readers take."""

from pyocp.engine.day import Day
from pyocp.engine.late_actions import revise
from pyocp.engine.outlook import Outlook, checksum, later_rows
from pyocp.errors import adding_symbols, without_reading_options
from pyocp.market.calendar import Calendar
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.actions import read_actions
from pyocp.readers.reference.closes import read_prior
from pyocp.readers.reference.securities import read_securities
from pyocp.readers.reference.table import files_among
from pyocp.rules.security_history import SecurityHistory


@without_reading_options()
def open_day(day: Day, calendar: Calendar, securities: object, prior: object, actions: object) -> None:
    date = day.session.date
    previous, options = calendar.previous_trading_day(date), checked_options(date)
    every = revise(day.outlook, read_actions(actions, options), date)
    day.directory.take_actions(every.since(previous, date))
    table = day.outlook.securities if securities is None else read_securities(securities, options)
    with adding_symbols(files_among(securities)):
        day.add_securities(SecurityHistory(table, every.renames(date)).on(date, previous, first=True))
    day.outlook = Outlook(calendar, every, later_rows(date, table), last_list=(checksum(table), previous))
    if prior is not None:
        with adding_symbols(files_among(prior)):
            day.add_prior(read_prior(prior, previous, options))
    day.directory.check_actions()
    options.findings.warn()
    day.note(options.findings)
