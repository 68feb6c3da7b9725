"""Static results from an OP2 file, matched to the deck that made them."""

from bdf_tools.op2.results import Op2Source, Results, op2_files, read_results, read_solution

__all__ = ["Op2Source", "Results", "op2_files", "read_results", "read_solution"]
