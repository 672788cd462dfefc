/**
 * Lay free coefficients out as lag matrices, side by side. Other cells are exactly zero.
 *
 * @param values The free cells of lag 1, then of lag 2, and so on
 * @return K by K * lags
 */
matrix lag_matrices(vector values, int lags, int K, array[] int free_row, array[] int free_col) {
  int F = size(free_row);
  matrix[K, K * lags] result = rep_matrix(0, K, K * lags);
  for (lag in 1:lags) {
    for (f in 1:F) {
      result[free_row[f], (lag - 1) * K + free_col[f]] = values[(lag - 1) * F + f];
    }
  }
  return result;
}

/**
 * How much a coefficient's posterior widens or narrows when its group's scale moves. Following it
 * removes the funnel: a coefficient that the prior dominates is non-centred, one that the data
 * dominate is centred, and the rest lie between.
 *
 * @param prior_weight Posterior variance over prior variance, at the scale's mode
 * @param shift Log scale less its mode
 */
vector spread_given_scale(vector prior_weight, vector shift) {
  return inv_sqrt(1 + prior_weight .* expm1(-2 * shift));
}

/**
 * The identity less the sum of the AR matrices: what a constant in the mean is multiplied by.
 *
 * @param ar The AR matrices, side by side
 */
matrix long_run_gain(matrix ar) {
  int K = rows(ar);
  matrix[K, K] result = diag_matrix(rep_vector(1, K));
  for (p in 1:(cols(ar) %/% K)) result -= block(ar, 1, (p - 1) * K + 1, K, K);
  return result;
}
