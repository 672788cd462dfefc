"""What both families fit with: the climb to a mode, NUTS, and the gate on its health."""
