"""A market's books: a log of dated changes, and the one merge by which every export enters it.

`merging` is the way in and `view` the way out. Inside, a day is its number from 1970.
"""
