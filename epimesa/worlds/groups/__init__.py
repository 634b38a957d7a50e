"""Groups that meet as contact matrices say: ages, risk groups, home towns, or hosts and vectors."""
