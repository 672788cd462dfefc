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
 * Add to every (2 * stride)th row, from the first given, the row `stride` earlier times `power`. Rows
 * whose run began more recently than that are left alone.
 */
matrix carry(matrix state, matrix power, array[] int run, int first, int stride) {
  matrix[rows(state), cols(state)] result = state;
  array[rows(state)] int to;
  array[rows(state)] int from;
  int count = 0;
  int n = first;
  while (n <= rows(state)) {
    if (run[n] >= stride) {
      count += 1;
      to[count] = n;
      from[count] = n - stride;
    }
    n += 2 * stride;
  }
  if (count > 0) result[to[1:count]] = state[to[1:count]] + state[from[1:count]] * power;
  return result;
}

/**
 * Solve state[n] = shock[n] + state[n - 1] * transition within each run, by a Brent-Kung scan. That
 * takes about 2 log2(N) matrix products, which differentiate far faster than N small ones.
 *
 * @param run For each row, how many rows directly precede it without a gap
 */
matrix linear_recurrence(matrix shock, matrix transition, array[] int run) {
  matrix[rows(shock), cols(shock)] state = shock;
  array[20] matrix[cols(shock), cols(shock)] power;
  int longest = max(run);
  int levels = 0;
  int stride = 1;
  while (stride <= longest) {
    matrix[cols(shock), cols(shock)] current = transition;
    if (levels > 0) current = power[levels] * power[levels];
    levels += 1;
    power[levels] = current;
    state = carry(state, current, run, 2 * stride, stride);
    stride *= 2;
  }
  for (i in 1:levels) {
    stride = stride %/% 2;
    state = carry(state, power[levels + 1 - i], run, 3 * stride, stride);
  }
  return state;
}

/**
 * Logits with moving-average terms whose innovation is the observed coordinates less their predictor.
 * The last Q innovations then follow a linear recurrence.
 *
 * @param base The predictor without those terms, days by coordinates
 * @param ma The MA matrices, side by side
 */
matrix raw_ma_logits(matrix base, data matrix coordinates, matrix ma, array[] int run,
                     data matrix to_logits) {
  int N = rows(base);
  int K = cols(base);
  int D = cols(ma);
  matrix[N, D] state;
  if (D == K) {
    state = linear_recurrence(coordinates - base, -ma', run);
  } else {
    matrix[D, D - K] shift = block(diag_matrix(rep_vector(1, D)), 1, 1, D, D - K);
    state = linear_recurrence(append_col(coordinates - base, rep_matrix(0, N, D - K)),
                              append_col(-ma', shift), run);
  }
  return (coordinates - block(state, 1, 1, N, K)) * to_logits;
}

/**
 * As raw_ma_logits, with innovations measured from the Dirichlet expectation of the coordinates, so
 * that they have mean zero (arXiv 2510.18903).
 */
matrix centred_ma_logits(matrix base, data matrix coordinates, matrix ma, array[] int run,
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
    for (q in 1:min(Q, run[n])) today += innovation[n - q] * lag[q];
    logits[n] = today;
    innovation[n] = coordinates[n] - digamma(precision[n] * softmax(today'))' * contrast;
  }
  return logits;
}
