"""Reading users' files: tables, and the case counts in them.

It imports only `support`.
"""

from epimesa.data.cases import read_cases

__all__ = ["read_cases"]
