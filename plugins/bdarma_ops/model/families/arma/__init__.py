"""The paper's family: fixed coefficients, with AR and MA terms on log-ratios."""
