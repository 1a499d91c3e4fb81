// Sums over the common neighbours of given pairs of nodes: scan the shorter row, and search the longer one.
//
// A warp reads that row in coalesced strides. Its neighbouring lanes look for neighbouring values, so their searches
// mostly touch the same cache lines, and each search starts where that lane's last one ended.
// Each pair has one owner, so there are no atomics and a float sum has a fixed order.

// A warp to an edge. It scans the sample of the end of lower rank, and searches the whole row of the other.
extern "C" __global__ void sampled_detours(const i64* indptr, const int* indices, const int* u, const int* v, i64 size,
                                           const double* resistance, const int* rank, const i64* sample_indptr,
                                           const i64* sample_entries, const double* factor, double* out) {
  for (i64 e = WARP; e < size; e += WARPS) {
    const int sampled = rank[u[e]] <= rank[v[e]] ? u[e] : v[e], other = u[e] ^ v[e] ^ sampled;
    const i64 end = indptr[other + 1];
    i64 found = indptr[other];
    double sum = 0;
    for (i64 s = sample_indptr[sampled] + LANE; s < sample_indptr[sampled + 1]; s += 32) {
      const i64 k = sample_entries[s];
      found = lower_bound(indices, found, end, indices[k]);
      if (found < end && indices[k] == indices[found]) sum += factor[s] / (resistance[k] + resistance[found]);
    }
    sum = warp_sum(sum);
    if (LANE == 0) out[e] = sum;
  }
}

__device__ bool holds(const int* indices, const Spans& s, int node) {
  const i64 place = lower_bound(indices, s.found, s.end, node);
  return place < s.end && indices[place] == node;
}

// A warp to an edge. All lanes see the same ballot, so they stop together.
extern "C" __global__ void count_up_to(const i64* indptr, const int* indices, const int* u, const int* v, i64 size,
                                       const int* limit, int* out) {
  for (i64 e = WARP; e < size; e += WARPS) {
    const Spans s = spans_of(indptr, u[e], v[e]);
    int shared = 0;
    for (i64 k = s.first; k < s.stop && shared < limit[e]; k += 32)
      shared += __popc(__ballot_sync(ALL_LANES, k + LANE < s.stop && holds(indices, s, indices[k + LANE])));
    if (LANE == 0) out[e] = min(shared, limit[e]);
  }
}

// A thread to an edge: its reads are random, so a team would gain nothing.
extern "C" __global__ void sample_hits(const i64* indptr, const int* indices, const int* u, const int* v, i64 size,
                                       const u64* words, int probes, int* out) {
  for (i64 e = THREAD; e < size; e += THREADS) {
    const Spans s = spans_of(indptr, u[e], v[e]);
    const u64 degree = s.stop - s.first;
    int hits = 0;
    for (int probe = 0; probe < probes && degree > (u64)probes; probe++)
      hits += holds(indices, s, indices[s.first + (i64)((mix(words[e] + probe * GOLDEN) >> 32) * degree >> 32)]);
    out[e] = hits;
  }
}

extern "C" __global__ void locate(const i64* indptr, const int* indices, const int* row, const int* column, i64 size,
                                  i64* out) {
  for (i64 i = THREAD; i < size; i += THREADS) {
    const i64 end = indptr[row[i] + 1], place = lower_bound(indices, indptr[row[i]], end, column[i]);
    out[i] = place < end && indices[place] == column[i] ? place : -1;
  }
}

// The term of a shared column, if a third row has it too. For pairs, that row repeats the second.
template <class T>
__device__ void sum_shared(const i64* indptr, const int* indices, const int* a, const int* b, const int* c, i64 size,
                           const T* terms, T* out) {
  for (i64 i = WARP; i < size; i += WARPS) {
    auto [first, stop, found, end] = spans_of(indptr, a[i], b[i]);
    const Spans third{0, 0, indptr[c[i]], indptr[c[i] + 1]};
    T sum = 0;
    for (i64 k = first + LANE; k < stop; k += 32) {
      const int node = indices[k];
      found = lower_bound(indices, found, end, node);
      if (found < end && indices[found] == node && (c[i] == b[i] || holds(indices, third, node))) sum += terms[node];
    }
    sum = warp_sum(sum);
    if (LANE == 0) out[i] = sum;
  }
}

extern "C" __global__ void shared_int64(const i64* indptr, const int* indices, const int* a, const int* b, const int* c,
                                        i64 size, const i64* terms, i64* out) {
  sum_shared(indptr, indices, a, b, c, size, terms, out);
}

extern "C" __global__ void shared_float64(const i64* indptr, const int* indices, const int* a, const int* b,
                                          const int* c, i64 size, const double* terms, double* out) {
  sum_shared(indptr, indices, a, b, c, size, terms, out);
}
