"""What calamine does not tell of a workbook: error cells, the date system, and sizes beforehand.

It gives an error as an empty cell, and it aborts the process if the rectangle around a sheet's
cells does not fit in memory. So each format is skimmed first, without decoding any value.
"""

import zipfile
from io import BytesIO

from fitcap.reading.formats.workbooks.extents import Skim
from fitcap.reading.formats.workbooks.ods import skim_ods
from fitcap.reading.formats.workbooks.parts import ODS_CONTENT, main_part
from fitcap.reading.formats.workbooks.xls import skim_xls
from fitcap.reading.formats.workbooks.xlsb import skim_xlsb
from fitcap.reading.formats.workbooks.xlsx import skim_xlsx


def skim(content: bytes) -> Skim:
    """The skim of an xlsx, xlsb, xls or ods workbook."""
    if not content.startswith(b"PK"):
        return skim_xls(content)
    archive = zipfile.ZipFile(BytesIO(content))
    main = main_part(archive)
    if main is None:
        raise ValueError("it is an archive of other files")
    if main == ODS_CONTENT:
        return skim_ods(archive)
    return (skim_xlsb if main.lower().endswith(".bin") else skim_xlsx)(archive, main)
