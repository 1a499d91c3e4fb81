// Sums at scattered positions. scatter.py explains them, and puts this file in front of each scatter's own kernel.
// That kernel gives `item(k, adders)`, which has an adder for each of its PLACES that add.

#define RUN 8  // consecutive items that a thread takes
#define CACHE_SLOTS 1024

// A block's own copy of some sums. The first position to come to a slot twice in a row keeps it. A popular position,
// such as a large cluster's, nearly always gets one, and its atomics would otherwise queue up from the whole card.
struct SumCache {
  int owner[CACHE_SLOTS], visitor[CACHE_SLOTS];  // the position over CACHE_SLOTS, or -1
  WideSum sum[CACHE_SLOTS];

  __device__ void clear() {
    for (int slot = threadIdx.x; slot < CACHE_SLOTS; slot += blockDim.x) {
      owner[slot] = visitor[slot] = -1;
      sum[slot].set(0);
    }
    __syncthreads();
  }
  __device__ void add(u64* sums, u64 position, u64 term) {
    const int slot = (int)(position % CACHE_SLOTS), claimant = (int)(position / CACHE_SLOTS);
    int there = owner[slot];
    if (there == -1 && atomicExch(visitor + slot, claimant) == claimant) {
      there = atomicCAS(owner + slot, -1, claimant);
      if (there == -1) there = claimant;
    }
    if (there == claimant) sum[slot].add(term); else atomicAdd(sums + position, term);
  }
  __device__ void flush(u64* sums) {
    __syncthreads();
    for (int slot = threadIdx.x; slot < CACHE_SLOTS; slot += blockDim.x)
      if (const u64 held = sum[slot].get()) atomicAdd(sums + (i64)owner[slot] * CACHE_SLOTS + slot, held);
    __syncthreads();
  }
};
__shared__ SumCache sum_cache;

// Holds back the terms of one position until another comes, since sorted edges share their start.
struct IntegerAdder {
  u64* sums;
  i64 position = 0;
  u64 pending = 0;
  __device__ void add(i64 i, i64 term) {
    if (i != position) flush();
    position = i;
    pending += (u64)term;
  }
  __device__ void flush() {
    if (pending) sum_cache.add(sums, position, pending);
    pending = 0;
  }
};

// Finds the number of terms that are not zero, and their largest exponent.
struct Surveyor : IntegerAdder {
  int* top_exponent;
  __device__ void add(i64 i, double term) {
    // A stale read only costs an atomic.
    if (exponent_of(term) > top_exponent[i]) atomicMax(top_exponent + i, exponent_of(term));
    IntegerAdder::add(i, term != 0);
  }
};

struct FixedPointAdder : IntegerAdder {
  const int* top_exponent;
  const u64* terms;
  __device__ void add(i64 i, double term) {
    IntegerAdder::add(i, (i64)to_fixed_point(term, fixed_point_shift(top_exponent[i], terms[i])));
  }
};

template <int PLACES, class Adder, class Item> __device__ void scatter(i64 size, Adder fresh, Item item) {
  Adder adders[PLACES];
  for (Adder& adder : adders) adder = fresh;
  sum_cache.clear();
  for (i64 start = THREAD * RUN; start < size; start += THREADS * RUN)
    for (i64 k = start; k < min(start + RUN, size); k++) item(k, adders);
  for (Adder& adder : adders) adder.flush();
  sum_cache.flush(fresh.sums);
}

template <int PLACES, class Item> __device__ void add_integers(i64 size, u64* sums, Item item) {
  scatter<PLACES>(size, IntegerAdder{sums}, item);
}

// A launch runs one of the stages, unless it is a single block. The last overwrites each sum by the bits of its double.
enum Stage { SURVEY = 1, ADD = 2, CONVERT = 4 };
template <int PLACES, class Item>
__device__ void add_floats(i64 size, i64 n, int stages, int* top_exponent, u64* terms, u64* sums, Item item) {
  if (stages & SURVEY) scatter<PLACES>(size, Surveyor{{terms}, top_exponent}, item);
  if (stages & ADD) scatter<PLACES>(size, FixedPointAdder{{sums}, top_exponent, terms}, item);
  if (stages & CONVERT)
    for (i64 i = THREAD; i < n; i += THREADS)
      sums[i] = __double_as_longlong(from_fixed_point(sums[i], fixed_point_shift(top_exponent[i], terms[i])));
}

// For totals, where place c adds to sum c for every item. Each thread then has sums of its own, and nothing scatters.
template <int PLACES, class Item>
__device__ void add_totals(i64 size, double* parts, unsigned* finished, double* sums, Item item) {
  struct Total {
    double sum = 0;
    __device__ void add(i64, double term) { sum += term; }
  } totals[PLACES];
  for (i64 k = THREAD; k < size; k += THREADS) item(k, totals);
  for (int c = 0; c < PLACES; c++) {
    const double sum = block_sum(totals[c].sum);
    if (threadIdx.x == 0) parts[(i64)c * gridDim.x + blockIdx.x] = sum;
  }
  add_up_blocks(parts, PLACES, finished, sums);
}
