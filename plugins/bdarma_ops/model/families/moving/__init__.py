"""The default model: a scaled Dirichlet whose logits carry moving states."""
