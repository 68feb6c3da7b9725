"""What a run or a check leaves for its user: the result, the tables, the report and the plans."""
