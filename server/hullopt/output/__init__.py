"""The outputs of a run or a check: the result, the tables, the report and the plans."""
