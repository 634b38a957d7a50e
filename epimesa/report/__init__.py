"""The report of `epimesa reproduce`: a small frame, and a module or package for each paper.

The papers' modules simulate and analyse through public names only, so they are examples of the API too.
"""
