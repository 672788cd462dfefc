/**
 * Weights that give the regression and autoregression together as one matrix product with
 * [terms, then for each lag: lagged terms, lagged coordinates].
 *
 * @param beta Terms by coordinates
 * @param ar The AR matrices, side by side
 */
matrix stacked_weights(matrix beta, matrix ar) {
  int R = rows(beta);
  int K = cols(beta);
  int P = cols(ar) %/% K;
  matrix[R + P * (R + K), K] result;
  result[1:R] = beta;
  for (p in 1:P) {
    int before = R + (p - 1) * (R + K);
    matrix[K, K] transposed = block(ar, 1, (p - 1) * K + 1, K, K)';
    result[(before + 1):(before + R)] = -beta * transposed;
    result[(before + R + 1):(before + R + K)] = transposed;
  }
  return result;
}

/**
 * Logits with moving-average terms whose innovation is the observed coordinates less their predictor.
 *
 * @param base The predictor without those terms, days by coordinates
 * @param ma The MA matrices, side by side
 * @param lag_row For each day and lag, the row of that earlier day, or 0 to omit the term
 */
matrix raw_ma_logits(matrix base, data matrix coordinates, matrix ma, array[,] int lag_row,
                     data matrix to_logits) {
  int N = rows(base);
  int K = cols(base);
  int Q = cols(ma) %/% K;
  array[Q] matrix[K, K] lag;
  matrix[K, N] innovation = (coordinates - base)';
  for (q in 1:Q) lag[q] = block(ma, 1, (q - 1) * K + 1, K, K);
  for (n in 1:N) {
    for (q in 1:Q) {
      if (lag_row[n, q] > 0) innovation[:, n] = col(innovation, n) - lag[q] * col(innovation, lag_row[n, q]);
    }
  }
  return (coordinates - innovation') * to_logits;
}

/**
 * As raw_ma_logits, with innovations measured from the Dirichlet expectation of the coordinates, so
 * that they have mean zero (arXiv 2510.18903).
 */
matrix centred_ma_logits(matrix base, data matrix coordinates, matrix ma, array[,] int lag_row,
                         vector precision, data matrix contrast, data matrix to_logits) {
  int N = rows(base);
  int K = cols(base);
  int Q = cols(ma) %/% K;
  array[Q] matrix[K, K + 1] lag;
  array[N] row_vector[K] innovation;
  matrix[N, K + 1] logits = base * to_logits;
  for (q in 1:Q) lag[q] = block(ma, 1, (q - 1) * K + 1, K, K)' * to_logits;
  for (n in 1:N) {
    row_vector[K + 1] today = logits[n];
    for (q in 1:Q) {
      if (lag_row[n, q] > 0) today += innovation[lag_row[n, q]] * lag[q];
    }
    logits[n] = today;
    innovation[n] = coordinates[n] - digamma(precision[n] * softmax(today'))' * contrast;
  }
  return logits;
}
