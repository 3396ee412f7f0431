"""Gives a day its securities, prior closes and corporate actions, in any form that the readers take."""

from pyocp.engine.day import Day
from pyocp.engine.outlook import Outlook
from pyocp.errors import without_reading_options
from pyocp.market.calendar import Calendar
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.actions import read_actions
from pyocp.readers.reference.closes import read_prior
from pyocp.readers.reference.securities import read_securities
from pyocp.rules.corporate_actions import securities_on


@without_reading_options()
def open_day(day: Day, calendar: Calendar, securities: object, prior: object, actions: object) -> None:
    date = day.session.date
    previous, options = calendar.previous_trading_day(date), checked_options(date)
    every = read_actions(actions, options)
    day.directory.take_actions(every.since(previous, date))
    table = day.outlook.securities if securities is None else read_securities(securities, options)
    day.add_securities(securities_on(date, table, every.renames(date), first=True))
    day.outlook = Outlook(calendar, every, table).after(date)
    if prior is not None:
        day.add_prior(read_prior(prior, previous, options))
    options.findings.warn()
    day.note(options.findings)
