"""Every guess and threshold of a merge of bookings. Nothing here changes the books.

`order` says when an export was taken, and `planning` compares it with the books as of then. For that, `ids` says which
booking a row is, `coverage` which stored bookings it speaks for, and `habits` whether it is like its feed's past.
"""

from bdarma_ops.books.deciding.order import decide

__all__ = ["decide"]
