import io

from python_calamine import CalamineWorkbook

from wearsim.report.blocks import Field, Table
from wearsim.report.export import workbook


def test_text_that_looks_like_a_workbooks_own_markup_stays_text():
    names = ["<r>a&b</r>", "<r><t>c</t></r>"]
    content = workbook([Table("assets", "Assets", [Field("asset", "Asset", names)])])
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert rows == [["asset"], *([name] for name in names)]
