"""Saves a CSV file again as pandas saves workbooks and Parquet."""

import json
import sys

import pandas as pd

data = pd.read_csv(sys.argv[1])
# Parquet has lists of its own.
with_lists = data.map(lambda cell: json.loads(cell) if isinstance(cell, str) and cell.startswith("[") else cell)
with_lists.to_parquet("r.parquet")
data.to_excel("r.xlsx")
with pd.ExcelWriter("two.xlsx") as workbook:
    pd.DataFrame({"note": ["made for a test"]}).to_excel(workbook, sheet_name="notes")
    data.to_excel(workbook, sheet_name="Data", index=False, startrow=2, startcol=1)
