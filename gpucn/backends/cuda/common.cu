// Shared by all kernels: the launcher puts this file in front of each of the others.
// Blocks are one-dimensional, with a multiple of 32 threads. Any number of blocks covers all the work.
typedef long long i64;
typedef unsigned long long u64;

#define ALL_LANES 0xffffffffu
#define LANE (threadIdx.x % 32)
#define THREAD ((i64)blockIdx.x * blockDim.x + threadIdx.x)
#define THREADS ((i64)gridDim.x * blockDim.x)
#define WARP (THREAD / 32)
#define WARPS (THREADS / 32)

// The sum over a warp, in lane 0, in a fixed order. Every lane must call it.
template <class T> __device__ T warp_sum(T value) {
  for (int step = 16; step > 0; step /= 2) value += __shfl_down_sync(ALL_LANES, value, step);
  return value;
}

// The sum over a block, in thread 0. Every thread must call it.
template <class T> __device__ T block_sum(T value) {
  __shared__ T of_warp[32];
  value = warp_sum(value);
  __syncthreads();  // the last call may still be reading
  if (LANE == 0) of_warp[threadIdx.x / 32] = value;
  __syncthreads();
  if (threadIdx.x == 0)
    for (unsigned warp = 1; warp < blockDim.x / 32; warp++) value += of_warp[warp];
  return value;
}

// Each block has left its part of sum c in parts[c * blocks + block]. The last block to get here adds them up, in a
// fixed order, which saves a launch. `finished` starts at 0. Every thread must call it.
__device__ void add_up_blocks(const volatile double* parts, int count, unsigned* finished, double* sums) {
  __shared__ bool is_last;
  __threadfence();
  __syncthreads();
  if (threadIdx.x == 0) is_last = atomicAdd(finished, 1u) == gridDim.x - 1;
  __syncthreads();
  if (!is_last) return;
  __threadfence();
  for (int c = threadIdx.x / 32; c < count; c += blockDim.x / 32) {
    double sum = 0;
    for (unsigned block = LANE; block < gridDim.x; block += 32) sum += parts[(i64)c * gridDim.x + block];
    sum = warp_sum(sum);
    if (LANE == 0) sums[c] = sum;
  }
}

// The first position in [low, high) of a sorted array whose value is not below `wanted`, else `high`.
template <class T> __device__ i64 lower_bound(const T* __restrict__ sorted, i64 low, i64 high, T wanted) {
  while (low < high) {
    const i64 middle = (low + high) >> 1;
    if (sorted[middle] < wanted) low = middle + 1; else high = middle;
  }
  return low;
}

// The entries [first, stop) of a pair's shorter row, and [found, end) of its longer one.
struct Spans {
  i64 first, stop, found, end;
};

__device__ Spans spans_of(const i64* indptr, int u, int v) {
  const Spans a{indptr[u], indptr[u + 1], indptr[v], indptr[v + 1]};
  return a.stop - a.first <= a.end - a.found ? a : Spans{a.found, a.end, a.first, a.stop};
}

// The random streams of core/hashing.py.
#define GOLDEN 0x9E3779B97F4A7C15ull

__device__ u64 mix(u64 word) {
  word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9ull;
  word = (word ^ word >> 27) * 0x94D049BB133111EBull;
  return word ^ word >> 31;
}

// A 64-bit sum in shared memory, where an atomic of that width is a slow loop. Negative terms wrap.
struct alignas(8) WideSum {
  unsigned low, high;
  __device__ u64 get() const { return (u64)high << 32 | low; }
  __device__ void set(u64 value) { low = (unsigned)value, high = (unsigned)(value >> 32); }
  __device__ void add(u64 term) {
    const unsigned added = (unsigned)term, old = atomicAdd(&low, added);
    if (const unsigned above = (unsigned)(term >> 32) + (old + added < old)) atomicAdd(&high, above);
  }
};

// Floats are added in fixed point, so that their order cannot matter. Each term of a sum is below
// 2^(top_exponent - 1022), and there are fewer than 2^(64 - leading zeros) of them, so this scale just fits 63 bits.
__device__ int fixed_point_shift(int top_exponent, u64 terms) {
  return 62 - (64 - __clzll((i64)terms)) - (top_exponent - 1022);
}
__device__ int exponent_of(double term) { return (int)(__double_as_longlong(term) >> 52 & 0x7ff); }
__device__ u64 to_fixed_point(double term, int shift) { return (u64)__double2ll_rn(ldexp(term, shift)); }
__device__ double from_fixed_point(u64 sum, int shift) { return ldexp((double)(i64)sum, -shift); }

// Where a hash table of 2^bits slots starts to look for a node.
__device__ int home_slot(int node, int bits) { return (int)((unsigned)node * 0x9E3779B1u >> (32 - bits)); }
