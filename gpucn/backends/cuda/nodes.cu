// Passes that carry values from edges to their ends. scatter.py explains the float sums.

// `by_end` sorts the edges by v. starts[i] and ends[i] count the edges that start and that end before node i.
extern "C" __global__ void fill_rows(const int* u, const int* v, const i64* by_end, i64 size, const i64* starts,
                                     const i64* ends, i64 n, i64* indptr, int* indices, unsigned* edge_of) {
  for (i64 i = THREAD; i <= n; i += THREADS) indptr[i] = starts[i] + ends[i];
  for (i64 k = THREAD; k < size; k += THREADS) {
    const i64 e = by_end[k], at_end = k + starts[v[e]], at_start = k + ends[u[k] + 1];
    indices[at_end] = u[e], edge_of[at_end] = e;
    indices[at_start] = v[k], edge_of[at_start] = k;
  }
}

template <class Adder>
__device__ void add_at_ends(const int* u, const int* v, const double* at_u, const double* at_v, i64 size, Adder fresh) {
  scatter<2>(size, fresh, [&](i64 e, Adder* adder) {
    adder[0].add(u[e], at_u[e]);
    adder[1].add(v[e], at_v[e]);
  });
}

extern "C" __global__ void survey_terms(const int* u, const int* v, const double* at_u, const double* at_v, i64 size,
                                        i64 n, int copies, int* top, u64* terms) {
  add_at_ends(u, v, at_u, at_v, size, Surveyor{top, {terms + blockIdx.x % copies * n}});
}

extern "C" __global__ void add_terms(const int* u, const int* v, const double* at_u, const double* at_v, i64 size,
                                     i64 n, int copies, const int* top, const u64* terms, u64* sums) {
  add_at_ends(u, v, at_u, at_v, size, FixedPointAdder{top, terms, {sums + blockIdx.x % copies * n}});
}

// Overwrites each sum by the bits of its double.
extern "C" __global__ void from_fixed_point(const int* top, const u64* terms, i64 n, u64* sums) {
  for (i64 i = THREAD; i < n; i += THREADS)
    sums[i] = __double_as_longlong(ldexp((double)(i64)sums[i], -fixed_point_shift(top[i], terms[i])));
}

// best[cluster] = 1 + the largest (priority, position) among the edges that leave it. Late edges win ties, so they go
// first and spare most of the others their atomics.
extern "C" __global__ void best_edges(const int* u, const int* v, const int* priority, const int* cluster, i64 size,
                                      u64* best) {
  for (i64 e = size - 1 - THREAD; e >= 0; e -= THREADS) {
    const int a = cluster[u[e]], b = cluster[v[e]];
    if (a == b) continue;
    const u64 key = ((u64)priority[e] << 32 | (u64)e) + 1;
    if (key > best[a]) atomicMax(best + a, key);
    if (key > best[b]) atomicMax(best + b, key);
  }
}
