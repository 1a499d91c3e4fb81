// Sums over the common neighbours of pairs of nodes: scan the shorter row, and search the longer one.
//
// A team of one thread, one warp or one block takes a pair, by the length of its shorter row. A team reads
// that row in coalesced strides. Its neighbouring lanes look for neighbouring values, so their searches
// mostly touch the same cache lines, and each search starts where that lane's last one ended.
// Each pair has one owner, so there are no atomics and a float sum has a fixed order.

struct Pairs {
  const i64* indptr;
  const int* indices;
  const int *u, *v;
  const i64* which;  // the positions in u and v that this launch covers
  i64 size;
};

// What a common neighbour adds, given its two entries.
struct One {
  __device__ int operator()(i64, i64) const { return 1; }
};
struct Conductance {
  const double* resistance;
  __device__ double operator()(i64 a, i64 b) const { return 1.0 / (resistance[a] + resistance[b]); }
};

template <class T, class Term> __device__ T share_of_pair(const Pairs& p, i64 pair, int rank, int team, Term term) {
  int scanned = p.u[pair], searched = p.v[pair];
  if (p.indptr[scanned + 1] - p.indptr[scanned] > p.indptr[searched + 1] - p.indptr[searched]) {
    scanned = searched;
    searched = p.u[pair];
  }
  const i64 stop = p.indptr[scanned + 1], end = p.indptr[searched + 1];
  i64 found = p.indptr[searched];
  T sum = 0;
  for (i64 k = p.indptr[scanned] + rank; k < stop; k += team) {
    const int node = p.indices[k];
    found = lower_bound(p.indices, found, end, node);
    if (found < end && p.indices[found] == node) sum += term(k, found);
  }
  return sum;
}

// `team` is 1, 32 or the size of the block. All threads of a team make the same trips around the reductions.
template <class T, class Term> __device__ void sum_pairs(const Pairs& p, int team, Term term, T* out) {
  const int rank = threadIdx.x % team;
  for (i64 i = THREAD / team; i < p.size; i += THREADS / team) {
    T sum = share_of_pair<T>(p, p.which[i], rank, team, term);
    if (team > 32) sum = block_sum(sum);
    else if (team == 32) sum = warp_sum(sum);
    if (rank == 0) out[p.which[i]] = sum;
  }
}

extern "C" __global__ void count(const i64* indptr, const int* indices, const int* u, const int* v,
                                 const i64* which, i64 size, int team, int* out) {
  sum_pairs(Pairs{indptr, indices, u, v, which, size}, team, One{}, out);
}

extern "C" __global__ void detours(const i64* indptr, const int* indices, const int* u, const int* v,
                                   const i64* which, i64 size, int team, const double* resistance, double* out) {
  sum_pairs(Pairs{indptr, indices, u, v, which, size}, team, Conductance{resistance}, out);
}
