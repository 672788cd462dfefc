"""The fees of each coming booking day: forecast by the model, or planned by the user."""
