// exp, log and the gamma family on whole vectors, to about 1e-14.

constexpr double LOG_2 = 0.6931471805599453;

// exp(x) = 2^n exp(r), with |r| <= log(2) / 2. The Taylor series is grouped for a short chain of dependencies.
inline Lanes exp(Lanes x) {
  constexpr double ROUNDER = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  x = at_most(at_least(x, -300), 300);
  const Lanes rounded = x * (1 / LOG_2) + ROUNDER, n = rounded - ROUNDER;
  const Lanes r = (x - n * 0x1.62e42feep-1) - n * 0x1.a39ef35793c76p-33;
  const Lanes r2 = r * r, r4 = r2 * r2;
  const Lanes low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
  const Lanes middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
  const Lanes high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
  const Lanes series = (low + r4 * middle) + (r4 * r4) * (high + r4 * (1. / 479001600));
  return (Lanes)((UnsignedBits)series + ((UnsignedBits)rounded << 52));
}

// log(x) = n log(2) + 2 atanh(s), with s = (m - 1) / (m + 1) and m within a factor of sqrt(2) of 1. For x > 0.
inline Lanes log(Lanes x) {
  constexpr unsigned long long ONE = 0x3ff0000000000000, ROOT_HALF = 0x3fe6a09e667f3bcd, TWO_TO_52 = 0x4330000000000000;
  const UnsignedBits exponent = ((UnsignedBits)x + (ONE - ROOT_HALF)) >> 52;
  const Lanes m = (Lanes)((UnsignedBits)x - (exponent << 52) + ONE);
  const Lanes n = (Lanes)(exponent | TWO_TO_52) - (0x1p52 + 1023);
  const Lanes s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
  const Lanes low = (2. / 3 + s2 * (2. / 5)) + s4 * (2. / 7 + s2 * (2. / 9));
  const Lanes high = (2. / 11 + s2 * (2. / 13)) + s4 * (2. / 15 + s2 * (2. / 17)) + s8 * (2. / 19);
  // Infinity and NaN stay what they are, so that an overflow is noticed.
  return n * LOG_2 + (2 * s + s * s2 * (low + s8 * high)) + 0 * x;
}

struct Gamma {
  Lanes lgamma, digamma, trigamma;
};

// Stirling's series at z = x + 8 (DLMF 5.11.1), brought back by p = x (x + 1) ... (x + 7), which is a quartic in
// u = x (x + 7). For x > 0. The compiler drops whichever results go unused.
__attribute__((always_inline)) inline Gamma gamma_family(Lanes x) {
  const Lanes u = x * (x + 7), du = 2 * x + 7, z = x + 8;
  const Lanes p = u * (720 + u * (252 + u * (28 + u)));
  const Lanes dp = 720 + u * (504 + u * (84 + u * 4)), ddp = 504 + u * (168 + u * 12);
  const Lanes over_both = 1 / (p * z), over_p = over_both * z, r = over_both * p, r2 = r * r;
  const Lanes log_z = log(z), slope = dp * du * over_p;
  const Lanes lgamma_tail =
      1. / 12 + r2 * (-1. / 360 + r2 * (1. / 1260 + r2 * (-1. / 1680 + r2 * (1. / 1188 + r2 * (-691. / 360360)))));
  const Lanes digamma_tail =
      1. / 12 + r2 * (-1. / 120 + r2 * (1. / 252 + r2 * (-1. / 240 + r2 * (1. / 132 + r2 * (-691. / 32760)))));
  const Lanes trigamma_tail =
      1. / 6 + r2 * (-1. / 30 + r2 * (1. / 42 + r2 * (-1. / 30 + r2 * (5. / 66 + r2 * (-691. / 2730)))));
  return {(z - 0.5) * log_z - z + 0.9189385332046728 + r * lgamma_tail - log(p),
          log_z - 0.5 * r - r2 * digamma_tail - slope,
          r + r2 * (0.5 + r * trigamma_tail) + slope * slope - (ddp * du * du + 2 * dp) * over_p};
}
