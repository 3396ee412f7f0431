"""From the kernel's facts to each security's price, method, status and notes. Nothing here reads or writes.

Each market's steps and citation, by period                        rulebook.py
NYSE Rule 123C(1)(e)(i), and the other markets' ordinary closes    ordinary.py
The closes that exchanges set from quotes                          from_quotes.py
123C(1)(e)(ii) and (iii), when the listing market is impaired      contingency.py
Who is impaired, the cut-off, and the alternate exchange           impairments.py
123C(1)(e)(iv), the announcement                                   announcements.py
NYSE Rule 440B(b) and Rule 201 of Regulation SHO                   short_sale.py
Whether a close can be relied on, and every note                   doubts.py, notes.py, tape_signs.py
Splits, dividends and new symbols                                  corporate_actions.py
Which reference data holds on a day                                security_history.py
What the filings leave open                                        settings.py

Every name that the rules read of a security is declared in inputs.py, and columns.py says how a rule is written.
"""
