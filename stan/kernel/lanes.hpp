// Vectors of doubles, by the GCC vector extensions, and the memory that they work in.

typedef double Lanes __attribute__((vector_size(8 * LANES)));
typedef long long Bits __attribute__((vector_size(8 * LANES)));
typedef unsigned long long UnsignedBits __attribute__((vector_size(8 * LANES)));
typedef double LooseLanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

constexpr int MAX_STRIDE = 56;  // 50 buckets, padded
constexpr Lanes ZERO = {};
constexpr double NO_DENSITY = -__builtin_inf();

inline Lanes load(const double* at) { return *reinterpret_cast<const LooseLanes*>(at); }
inline void store(double* at, Lanes x) { *reinterpret_cast<LooseLanes*>(at) = x; }
inline void add_to(double* at, Lanes x) { store(at, load(at) + x); }
inline Lanes at_least(Lanes x, double low) { return x > low ? x : ZERO + low; }
inline Lanes at_most(Lanes x, double high) { return x < high ? x : ZERO + high; }
inline int padded(int count) { return (count + 7) / 8 * 8; }

inline double sum(Lanes x) {
#if LANES == 8
  return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
#elif LANES == 4
  return (x[0] + x[2]) + (x[1] + x[3]);
#else
  return x[0] + x[1];
#endif
}

// Hands out the pieces of a flat array in turn.
template <typename T>
struct Cursor {
  T* next;
  T* take(long count) { return (next += count) - count; }
  T one() { return *next++; }
};

// Zeroed arrays that last for one call. The memory is kept between calls, which spares its page faults.
class Scratch {
 public:
  double* zeros(long count) {
    Block& block = pool().blocks[used_++];
    const size_t bytes = (count / 8 + 2) * 64;
    if (block.bytes < bytes) {
      free(block.start);
      block = {static_cast<double*>(aligned_alloc(64, bytes)), bytes};
      if (!block.start) abort();
    }
    return static_cast<double*>(memset(block.start, 0, bytes));
  }

 private:
  struct Block {
    double* start;
    size_t bytes;
  };
  struct Pool {
    Block blocks[48] = {};
    ~Pool() {
      for (Block& block : blocks) free(block.start);
    }
  };
  static Pool& pool() {
    static thread_local Pool kept;
    return kept;
  }
  int used_ = 0;
};
