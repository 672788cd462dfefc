/**
 * Dirichlet concentrations, precision times softmax, for all days at once.
 *
 * @param logits Days by buckets
 * @return One value per cell, column by column
 */
vector concentrations(matrix logits, vector precision) {
  matrix[rows(logits), cols(logits)] odds = exp(logits);
  return to_vector(diag_pre_multiply(precision ./ (odds * rep_vector(1, cols(logits))), odds));
}

/**
 * The summed Dirichlet log density of all days. The gamma density has the same terms in the
 * concentration, and differentiates them in one step. Its extra term is minus the sum of the
 * shares, which is 1 a day.
 */
real dirichlet_days(data vector shares, vector concentration, vector precision) {
  return gamma_lpdf(shares | concentration, 1) + rows(precision) + sum(lgamma(precision));
}

/**
 * What turns the density at a detection limit into the probability of lying below it: the summed log
 * ratio of each cell's beta distribution function to its density, by the hypergeometric series of
 * DLMF 8.17.8.
 */
real censoring(data vector limit, vector concentration, vector precision, int terms) {
  vector[rows(limit)] series = rep_vector(1, rows(limit));
  for (i in 1:terms) {
    int k = terms - i;
    series = 1 + series .* (limit .* (precision + k)) ./ (concentration + (k + 1));
  }
  return sum(log(series ./ concentration)) + sum(log(limit) + log1m(limit));
}
