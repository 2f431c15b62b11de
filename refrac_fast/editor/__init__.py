"""The pick editor: a web page (page/) and the server behind it. Read session.py first.

The server holds the picks and makes every edit, so the page can be closed at any moment.
"""
