"""The explorer: a page that shows one design, or a sweep's result.

Start at `view.py`. All that the page shows is a function of a `State`, which is its address, and of
a `Subject`, which is one version of the file. `actions.py` makes each new state. The server keeps
nothing of a page, and the scripts in `page/` only draw what it answers.
"""
