"""A market's books: a log of dated changes, and the one merge by which every export enters it.

`merging` is the way in. For each export, `difference` finds its rows among the stored ones, `deciding` makes every
guess, and `applying` turns the decision into entries of the `log`. `view` is the way out. Inside, a day is its number
from 1970.
"""
