"""Shared by the tests of the file readers."""

import io
import json
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from consumers.files.formats import read_file
from consumers.files.hints import Hints
from consumers.files.problems import FileError

CET = ZoneInfo("Europe/Brussels")


def messages(content, name="in", **hints):
    if isinstance(content, str):
        content = content.encode()
    return read_file(content, name, Hints(**hints)).messages()


def data(content, **hints):
    return [json.loads(message.value)["data"] for message in messages(content, **hints)]


def refusal(content, **hints):
    with pytest.raises(FileError) as raised:
        messages(content, **hints)
    return str(raised.value)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
